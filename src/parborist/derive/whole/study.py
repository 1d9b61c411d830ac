"""How well a set of attributes tells the secret."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from parborist.data.frame import Frame
from parborist.derive.keys import Keys, folds_of
from parborist.derive.local import Index
from parborist.derive.whole.copies import held_codes, recodes, same_classes
from parborist.derive.whole.features import Feature, features
from parborist.derive.whole.goal import MOST_TAUGHT, PARTS, Goal
from parborist.derive.whole.scales import Orders, Scaled, scaled
from parborist.derive.whole.sums import outputs, sum_predictions
from parborist.derive.whole.tables import cells_of, looked_up, on_a_line
from parborist.derive.whole.trees import Floats, tree_predictions
from parborist.query.attribute import Attribute
from parborist.stats.paired import Paired

Chosen: TypeAlias = tuple[int, ...]
"""A set of attributes, by their places in a study, in rising order."""
Model: TypeAlias = Callable[[Sequence[Sequence[Feature]], Goal], tuple[Floats, list[Floats]]]

MOST_UNITS = 100_000
MOST_LOOKED_UP = 4
MODELS = 6
"""The most guesses that are compared for one set."""
WORTH_KEEPING, MOST_KEPT = 0.45, 6e6
DIRECT_LEAD = 0.05
"""A column on the secret's own scale is compared as it is, unless a model gains this much."""


@dataclass(frozen=True, eq=False)
class Drawn:
    """Units whose secret has a value, in the order of their keys."""

    data: pa.Table
    keys: Keys

    @staticmethod
    def of(index: Index, secret: Attribute, attributes: Sequence[Attribute]) -> "Drawn":
        data = index.frame.data.select(list(dict.fromkeys(a.name for a in [secret, *attributes])))
        units = np.flatnonzero(data[secret.name].is_valid().to_numpy())
        if len(units) > MOST_UNITS:
            units = units[np.argpartition(index.keys[units], MOST_UNITS)[:MOST_UNITS]]
        units = units[np.argsort(index.keys[units], kind="stable")]
        return Drawn(data.take(units), index.keys[units])

    def __add__(self, other: "Drawn") -> "Drawn":
        data = pa.concat_tables([self.data, other.data.cast(self.data.schema)])
        return Drawn(data, np.concatenate([self.keys, other.keys]))


@dataclass(frozen=True, eq=False)
class Guess:
    """A guess at the secret of each of `units`. It is `direct` if nothing was fitted."""

    paired: Paired
    guesses: NDArray[Any]
    units: NDArray[Any] | slice
    direct: bool = False

    @property
    def strength(self) -> float:
        """A fitted guess that runs against the secret has learned nothing."""
        value = 0.0 if math.isnan(self.paired.value) else self.paired.value
        return abs(value) if self.direct else max(value, 0.0)


class Study:
    """A secret and the attributes that may tell it, on drawn units."""

    def __init__(
        self,
        drawn: Drawn,
        secret: Attribute,
        attributes: Sequence[Attribute],
        orders: Orders,
        functions: frozenset[str],
    ) -> None:
        frame = Frame(drawn.data)
        self.units, self.functions = frame.units, functions
        self.secret = scaled(frame, secret, orders)
        self.columns = [scaled(frame, each, orders) for each in attributes]
        self.goal = Goal.of(self.secret, folds_of(drawn.keys) % np.uint8(PARTS))
        self._features: dict[int, list[list[Feature]]] = {}
        self._guesses: dict[Chosen, Guess] = {}

    def toward(self, goal: Goal) -> "Study":
        """The same units and attributes, with another thing to predict."""
        other = Study.__new__(Study)
        vars(other).update(vars(self), goal=goal, _features={}, _guesses={})
        return other

    def reads(self, chosen: Sequence[int]) -> frozenset[str]:
        """The source columns of a set."""
        return frozenset(name for place in chosen for name in self.columns[place].attribute.columns)

    def features(self, place: int) -> list[list[Feature]]:
        if place not in self._features:
            self._features[place] = features(self.columns[place], self.goal, self.functions)
        return self._features[place]

    def work(self, chosen: Sequence[int]) -> float:
        """About how many steps scoring a set takes."""
        asked = sum(len(self.features(place)[0]) for place in chosen)
        passes = 2 if len(self.goal.handicaps) > 2 else 1
        return 20_000 + 4 * self.units + PARTS * (asked + 1) * passes * min(self.units, MOST_TAUGHT)

    def models(self, chosen: Sequence[int]) -> list[Model]:
        """The models that weigh attributes against each other, and suit so many."""
        additive = len(chosen) > 1 and outputs(self.goal)
        return [tree_predictions, sum_predictions] if additive else [tree_predictions]

    def fit(self, model: Model, chosen: Sequence[int]) -> tuple[Floats, dict[int, float]]:
        """A model's cross-fitted predictions, and what it gained from each attribute."""
        own = [
            [(p, each) for p in chosen for each in self.features(p)[part]] for part in range(PARTS)
        ]
        predicted, gains = model([[each for _, each in part] for part in own], self.goal)
        gained = dict.fromkeys(chosen, 0.0)
        for part, amounts in zip(own, gains, strict=True):
            for (place, _), amount in zip(part, amounts, strict=True):
                gained[place] += float(amount)
        return predicted, gained

    def predictions(self, chosen: Sequence[int]) -> list[NDArray[Any]]:
        """Each model's cross-fitted guesses."""
        columns = [self.columns[place] for place in chosen]
        found = [self.fit(model, chosen)[0] for model in self.models(chosen)]
        if len(chosen) <= MOST_LOOKED_UP:
            found.append(looked_up(cells_of(columns), self.goal, found[0]))
        numeric = [each for each in columns if each.numeric or each.attribute.type == "boolean"]
        if self.goal.measure != "kappa" and len(numeric) == len(columns):
            found.append(on_a_line(columns, self.goal, found[0]))
        return [self.goal.guesses(each) for each in found]

    def guess(self, chosen: Chosen) -> Guess:
        """The best guess at the secret from a set. Strong ones are kept, as they are judged."""
        guess = self._guesses.get(chosen) or self._best_guess(chosen)
        if guess.strength > WORTH_KEEPING and len(self._guesses) * self.units < MOST_KEPT:
            self._guesses[chosen] = guess
        return guess

    def _best_guess(self, chosen: Chosen) -> Guess:
        fitted = max(map(self._guess, self.predictions(chosen)), key=lambda each: each.strength)
        directs = self._directs(self.columns[chosen[0]]) if len(chosen) == 1 else []
        direct = max(directs, key=lambda each: each.strength, default=None)
        if direct is None or fitted.strength > direct.strength + DIRECT_LEAD:
            return fitted
        return direct

    def _guess(self, guesses: NDArray[Any], units: NDArray[Any] | slice = slice(None)) -> Guess:
        paired = Paired.of(self.goal.measure, self.goal.truth[units], guesses[units])
        return Guess(paired, guesses[units], units)

    def _directs(self, column: Scaled) -> Iterator[Guess]:
        """The column as it is: on the secret's scale, naming its values anew, or holding them."""
        secret, given = self.secret, column.codes > 0
        if column.size < 3 or 2 * given.sum() < self.units:
            return
        if secret.measure == "kappa":
            if (classes := same_classes(secret, column)) is not None:
                yield replace(self._guess(classes), direct=True)
        elif secret.measure == column.measure == "tau":
            yield replace(self._guess(column.codes - 1, given), direct=True)
        elif secret.measure == "icc" and column.numeric:
            yield replace(self._guess(column.numbers[column.codes], given), direct=True)
        if (held := held_codes(secret, column)) is not None:
            if secret.measure == "kappa":
                guesses = np.where(held, held, secret.size) - 1
            else:
                scale = secret.numbers if secret.measure == "icc" else np.arange(secret.size) - 1
                guesses = scale[np.where(held, held, int(np.median(secret.codes)))]
            yield replace(self._guess(guesses), direct=True)
        if recodes(secret, column):
            yield replace(self._guess(self.goal.truth), direct=True)
