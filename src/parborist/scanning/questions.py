"""Questions: each seed set against its units, checked before any search starts."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

from sqlglot import exp

from parborist.data.dataset import Dataset
from parborist.data.defined import define
from parborist.data.frame import Mask
from parborist.data.related.lifting import lifted, units_for
from parborist.data.related.relations import Relations
from parborist.data.units import Units
from parborist.errors import ParboristError, unknown
from parborist.query.attribute import Attribute
from parborist.query.decomposing import pairs_of
from parborist.query.pairs import Pair
from parborist.query.seed import Seed, parse_seeds
from parborist.scanning import hints
from parborist.scanning.options import ScanOptions


@dataclass(frozen=True)
class Request:
    """A seed as it was given, with the words and the category that came with it, if any."""

    sql: str
    text: str | None = None
    category: str | None = None
    origin: str | None = None


@contextmanager
def located(request: Request) -> Iterator[None]:
    """Start an error with the seed's place in its file, if it has one."""
    try:
        yield
    except ParboristError as error:
        if request.origin is None:
            raise
        raise ParboristError(f"{request.origin}: {error}") from error


@dataclass(frozen=True, eq=False)
class Question:
    """What gives this seed away?

    select: returns one row for each of the seed's units, or the secret values.
    attributes: those that findings may use.
    is_seed: the units for which it holds; None for a whole-column seed.
    secret: the attribute that a whole-column seed makes secret.
    pairs: the parts of its condition that are pairs.
    given, size: how many units have a secret value, of how many, if `units` is a sample.
    """

    request: Request
    seed: Seed
    units: Units
    select: exp.Query
    attributes: tuple[Attribute, ...]
    is_seed: Mask | None = None
    secret: Attribute | None = None
    pairs: Sequence[Pair] = ()
    given: int | None = None
    size: int | None = None


class Asker:
    """Turns seeds into questions about a dataset. Seeds on one table share its units."""

    def __init__(self, dataset: Dataset, options: ScanOptions) -> None:
        self.options = options
        self.main = options.units.table and dataset.entry(options.units.table).name
        self.defined = define(dataset, options.attribute, self.main, redact=options.redact)
        self.dataset = self.defined.dataset
        self.excluded = {found for name in options.exclude for found in self.named(name)}
        self.relations = Relations(self.dataset, options.units, self.defined.attributes)

    def named(self, name: str) -> list[str]:
        """The columns or attributes, as `table.name`, that `name` or `table.name` stands for."""
        schema = self.defined.schema
        known = [(table, each) for table in schema.tables for each in schema.names(table)]
        wanted = name.strip().lower()
        found = [f"{t}.{c}" for t, c in known if wanted in (c.lower(), f"{t}.{c}".lower())]
        if not found:
            raise unknown("column", name, dict.fromkeys(each for _, each in known))
        return found

    def units(self, table: str) -> Units:
        """The units that the flags ask for, if `table` is the main one."""
        return self.relations.units(table, self.options.units.per, self.relations.seconds)

    def ask(self, request: Request) -> list[Question]:
        """The questions that a seed puts. It may hold for no unit or for all: see `check`."""
        schema, redact = self.defined.schema, self.options.redact
        with located(request):
            seeds = parse_seeds(request.sql, schema, self.main, redact=redact)
            return [self._question(request, seed) for seed in seeds]

    def check(self, question: Question) -> None:
        """Refuse a seed that holds for no unit or for all, and warn of near misses in spelling."""
        if question.is_seed is not None:
            redact = self.options.redact
            with located(question.request):
                hints.check_seed(question.seed, question.units, question.is_seed, redact)

    def _question(self, request: Request, seed: Seed) -> Question:
        for part in seed.parts():
            hints.trim_values(part)
        suggested = request.category is not None
        units = units_for(seed, self.relations, self.main, lenient=suggested)
        seed, units = lifted(seed, units, self.defined.schema)
        attributes = tuple(
            each
            for each in units.attributes
            if self.excluded.isdisjoint([*each.columns, f"{units.table}.{each.name}"])
        )
        if seed.whole is not None:
            secret = next(each for each in units.attributes if each.name == seed.whole)
            select = units.select_values([secret])
            return Question(request, seed, units, select, attributes, secret=secret)
        try:
            is_seed = units.matching(seed)
        except ParboristError as error:
            raise hints.failed(seed, units, error, self.options.redact) from error
        own = (each for each in units.attributes if each.name in units.frame.root.data.column_names)
        pairs = pairs_of(seed.condition, own) if seed.condition else []
        return Question(request, seed, units, seed.select, attributes, is_seed, pairs=pairs)
