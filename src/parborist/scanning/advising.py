"""The five steps of seeding, with no terminal: what the dialogue and the web page both ask."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from functools import cached_property

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from sqlglot import exp

from parborist.data.dataset import Dataset
from parborist.data.table import Table
from parborist.errors import ParboristError
from parborist.query import types
from parborist.query.attribute import Attribute
from parborist.query.pairs import Pair
from parborist.query.parsing import parse
from parborist.query.plain import plain_sql
from parborist.query.query import Query
from parborist.query.seed import Seed, parse_seeds
from parborist.scanning.offers import ColumnAdvice, Offer, Omitted, Wildcard, seeds_text
from parborist.scanning.options import ScanOptions
from parborist.scanning.questions import Asker, Question, Request, located
from parborist.scanning.replacing import is_plain, replacements, short_form
from parborist.scanning.whole import check_secret
from parborist.seeding import choices
from parborist.seeding.catalogue import load_catalogue
from parborist.seeding.choices import Choice, Function, Listing
from parborist.seeding.defaults import Suggestion, default_seeds
from parborist.seeding.detect import Detection, detect

__all__ = ["WILDCARD_AT", "Adviser", "Offer", "Wildcard", "seeds_text"]

WILDCARD_AT = 6
MOST_WILDCARD_AT = 10_000
_MOST_SUGGESTED = 12


class Adviser:
    """Helps to choose seeds for one open dataset. Columns are named as `table.column`."""

    def __init__(self, dataset: Dataset, options: ScanOptions) -> None:
        self.options = options
        self.asker = Asker(dataset, options)
        self.dataset = self.asker.dataset
        self.catalogue = load_catalogue(options.catalogue)

    def columns(self) -> list[ColumnAdvice]:
        """Every column, with what was detected in it."""
        held: dict[tuple[str, str], list[Detection]] = {}
        for each in self._detections:
            held.setdefault((each.table, each.column), []).append(each)
        return [
            ColumnAdvice(
                f"{table.name}.{column.name}",
                table.name,
                column.name,
                column.type,
                [each.category for each in found],
                "; ".join(dict.fromkeys(each.evidence for each in found)),
            )
            for table in self._tables
            for column in table.columns
            for found in [held.get((table.name, column.name), [])]
        ]

    def categories(self) -> list[str]:
        """Those that the data holds, special ones first."""
        held = {each.category for each in self._detections}
        ranked = sorted(self.catalogue.categories.values(), key=lambda each: not each.special)
        return [each.name for each in ranked if each.name in held]

    def functions(self, column: str) -> list[Function]:
        return choices.functions(self._attribute(column)[1].type)

    def values(
        self,
        column: str,
        function: str = "eq",
        search: str = "",
        limit: int = 50,
        given: Sequence[Choice] = (),
    ) -> Listing:
        """What `function` can take from a column, among the rows that meet the `given` choices."""
        table, attribute = self._attribute(column)
        choices.function_named(function, attribute.type)
        values = table.data[attribute.name]
        for pair in self._pairs(given, table):
            held = pair.match(table.data[pair.attribute.name])
            values = pc.if_else(held, values, None)
        return choices.listing(values, function, search, limit)

    def build(self, picked: Sequence[Choice]) -> str:
        """The seed that is the AND of the choices."""
        if not picked:
            raise ParboristError("Pick a column, a function and a value first.")
        table, attribute = self._attribute(picked[0].column)
        source = types.table(table.name)
        if any(each.function == choices.WHOLE for each in picked):
            if len(picked) > 1:
                raise ParboristError("A whole column is a seed by itself. Add no condition to it.")
            return short_form(self.dataset, exp.select(attribute.expression()).from_(source))
        condition = Query.of(self._pairs(picked, table)).condition()
        return short_form(self.dataset, exp.select("*").from_(source).where(condition))

    def offers(self, seed: str | Request) -> list[Offer]:
        """A seed with its matches; one for each column of `SELECT a, b`.

        Raises ParboristError if a scan would refuse it.
        """
        request = Request(seed) if isinstance(seed, str) else seed
        questions = self.asker.ask(request)
        for question in questions:
            self.asker.check(question)
            if question.secret is not None:
                with located(request):
                    check_secret(question)
        return [
            Offer(
                request.sql if len(questions) == 1 else short_form(self.dataset, written.select),
                request.text or _english(each),
                plain_sql(written.select if is_plain(written) else each.select),
                None if each.is_seed is None else int(np.count_nonzero(each.is_seed)),
                each.units.frame.units,
                each.units.name,
                request.category,
                request.text,
            )
            for each, written in zip(questions, self._parsed(request.sql), strict=True)
        ]

    def look_alikes(self, offer: Offer, wildcard_at: int = WILDCARD_AT) -> list[Offer | Wildcard]:
        """The seeds that replacing one pair gives; `wildcard_at` or more for one pair merge."""
        check_wildcard_at(wildcard_at)
        found: list[Offer | Wildcard] = []
        for each in replacements(self.asker, offer.seed):
            others, total = each.offers("", wildcard_at - 1)
            if total >= wildcard_at:
                found.append(each.wildcard(total))
                continue
            for other in others:
                # A scan would refuse one that holds for every unit.
                with suppress(ParboristError):
                    found += self.offers(other.seed)
        return found

    def fill(self, offer: Offer, column: str, search: str = "", limit: int = 50) -> list[Offer]:
        """The seeds behind a wildcard, commonest first, whose value holds the text `search`.

        Their matches are counted in rows, whatever the unit.
        """
        own = (each for each in replacements(self.asker, offer.seed) if each.column == column)
        return [other for each in own for other in each.offers(search, limit)[0]]

    def suggested(self) -> list[Offer]:
        """The seeds that a scan takes when it is given none."""
        return list(map(self._suggested, self._defaults[0]))

    def omitted(self, offers: Iterable[Offer]) -> list[Omitted]:
        """The categories that the data holds and none of `offers` covers, special ones first."""
        covered = {category for offer in offers for category in self._covered(offer)}
        everything = [*self._defaults[0], *self._defaults[1]]
        found = []
        for name in self.categories():
            category = self.catalogue.categories[name]
            columns = [f"{d.table}.{d.column}" for d in self._detections if d.category == name]
            if name not in covered:
                own = [each for each in everything if each.category == name][:_MOST_SUGGESTED]
                about = name, category.article, category.description, category.special
                found.append(Omitted(*about, columns, list(map(self._suggested, own))))
        return found

    @cached_property
    def _tables(self) -> list[Table]:
        return [self.dataset.table(name) for name in self.dataset.names]

    @cached_property
    def _detections(self) -> list[Detection]:
        return detect(self._tables, self.catalogue, self.options.ignore)

    @cached_property
    def _defaults(self) -> tuple[list[Suggestion], list[Suggestion]]:
        return default_seeds(self._tables, self._detections)

    def _attribute(self, column: str) -> tuple[Table, Attribute]:
        name = self.asker.named(column)[0]
        table, found = next(
            (t, c) for t in self._tables for c in t.columns if f"{t.name}.{c.name}" == name
        )
        return table, Attribute(found.name, found.type, (name,))

    def _pairs(self, picked: Sequence[Choice], table: Table) -> Iterator[Pair]:
        for choice in picked:
            home, attribute = self._attribute(choice.column)
            if home is not table:
                raise ParboristError("Pick all columns of a seed from one table, or write SQL.")
            yield choices.pair_for(attribute, choice)

    def _parsed(self, seed: str) -> list[Seed]:
        return parse_seeds(seed, self.asker.defined.schema, self.asker.main)

    def _suggested(self, each: Suggestion) -> Offer:
        select = parse(each.sql, "seed")
        assert isinstance(select, exp.Query)
        rows = self.dataset.table(each.table).rows
        sql = plain_sql(select)
        return Offer(
            short_form(self.dataset, select),
            each.text,
            sql,
            each.rows,
            rows,
            category=each.category,
        )

    def _covered(self, offer: Offer) -> Iterator[str]:
        """The category that a seed names, and those of the columns that it reads."""
        if offer.category:
            yield offer.category
        for seed in self._parsed(offer.seed):
            for each in self._detections:
                read = f"{each.table}.{each.column}" in seed.columns
                if read and (not each.mentioned or self._aims_at(seed, each)):
                    yield each.category

    def _aims_at(self, seed: Seed, detection: Detection) -> bool:
        """Whether a column's sensitive values are at least twice as common in the seed's rows.

        A seed on groups or on other tables must name one of them.
        """
        if seed.whole is not None:
            return True
        if not is_plain(seed) or seed.table != detection.table:
            named = {each.name for each in seed.select.find_all(exp.Literal)}
            return not named.isdisjoint(detection.mentioned)
        values = self.dataset.table(detection.table).data[detection.column]
        own = exp.select(types.column(detection.column)).from_(seed.select.subquery("matching"))
        wanted = pa.array(detection.mentioned)
        inside = pc.mean(pc.is_in(self.dataset.run(own).column(0), wanted)).as_py() or 0
        return bool(inside >= min(2 * pc.mean(pc.is_in(values, wanted)).as_py(), 1))


def check_wildcard_at(number: int) -> None:
    if not isinstance(number, int) or not 1 <= number <= MOST_WILDCARD_AT:
        raise ParboristError(f"--wildcard-at takes a whole number from 1 to {MOST_WILDCARD_AT:,}.")


def _english(question: Question) -> str:
    whole = question.secret is not None
    return f"the whole column {question.seed.english()}" if whole else question.seed.english()
