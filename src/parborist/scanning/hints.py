"""Help for a seed that fails, matches nothing or everything, or misses rows by its spelling."""

from collections.abc import Iterator

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from sqlglot import exp

from parborist.data.frame import Mask
from parborist.data.units import Units, own_attributes
from parborist.errors import ParboristError, nearest
from parborist.query.attribute import Attribute
from parborist.query.seed import Seed
from parborist.query.text import counted, listed, spell

MOST_COMPARED = 20_000


def trim_values(seed: Seed) -> None:
    """Outer spaces are ignored in the data, so ignore them in the values compared with it."""
    for _, constant in _comparisons(seed):
        if constant.is_string and not isinstance(constant.parent, exp.Like):
            constant.set("this", constant.name.strip())


def failed(seed: Seed, units: Units, error: ParboristError, redact: bool) -> ParboristError:
    """The error for a seed that DuckDB can't run."""
    cause = "" if redact else f" {str(error).splitlines()[0].rstrip('.')}."
    types = [f"{each.name} is {each.type}" for each in _read(seed, units)]
    advice = f" Here {listed(types)}; write text in single quotes." if types else ""
    return ParboristError(f"The seed ({seed.english(redact)}) cannot be run.{cause}{advice}")


def check_seed(seed: Seed, units: Units, is_seed: Mask, redact: bool) -> None:
    """Refuse a seed that holds for no unit or for all; warn if letter case makes it miss some."""
    check_counts(seed, units, int(np.count_nonzero(is_seed)), len(is_seed), redact)


def check_counts(seed: Seed, units: Units, matches: int, total: int, redact: bool) -> None:
    """`check_seed` for a seed that holds for so many of a total. `units` may be a sample."""
    name = f"The seed ({seed.english(redact)})"
    if matches == total:
        raise ParboristError(
            f"{name} holds for every one of {counted(total, _noun(units))}, so there is "
            "nothing to tell apart. Narrow it, or name a column to make all of it secret."
        )
    if not matches:
        near = [] if redact else list(dict.fromkeys(_near_values(seed, units)))
        advice = " ".join(near[:3]) or "Check its values, and that they occur together."
        raise ParboristError(f"{name} matches no {_noun(units)}. {advice}")
    for attribute, spellings in _other_cases(seed, units):
        shown = "" if redact else f" ({listed([repr(each) for each in spellings[:3]])})"
        units.dataset.warnings.append(
            f"the seed ({seed.english(redact)}) treats values of {attribute.name} as different "
            f"only because of letter case{shown}; use ILIKE or lower() to take them in"
        )


def _noun(units: Units) -> str:
    return "group" if units.groups else "row"


def _read(seed: Seed, units: Units) -> dict[Attribute, pa.ChunkedArray]:
    """The columns that a seed reads, of whatever table, and their values."""
    names = units.dataset.names
    tables = [t for t in names if any(each.startswith(f"{t}.") for each in seed.columns)]
    return {
        each: table.data[each.name]
        for table in map(units.dataset.table, tables)
        for each in own_attributes(table)
        if each.columns[0] in seed.columns
    }


def _comparisons(seed: Seed) -> Iterator[tuple[str, exp.Literal]]:
    """Each column that is compared with a constant, and that constant."""
    for test in seed.select.find_all(exp.EQ, exp.NEQ, exp.In, exp.Like):
        operands = list(test.iter_expressions())
        for column in (each for each in operands if isinstance(each, exp.Column)):
            yield from ((column.name, each) for each in operands if isinstance(each, exp.Literal))


def _texts(seed: Seed, units: Units) -> Iterator[tuple[Attribute, exp.Literal, pa.Array]]:
    texts = {each: values for each, values in _read(seed, units).items() if each.type == "text"}
    distinct: dict[Attribute, pa.Array] = {}
    for name, constant in _comparisons(seed):
        named = [each for each in texts if each.name == name]
        if len(named) == 1 and (attribute := named[0]) not in distinct:
            own = not units.groups and attribute in units.attributes
            found = units.frame.dictionary(name)[1] if own else pc.unique(texts[attribute])
            distinct[attribute] = found.drop_null()
        if len(named) == 1:
            yield attribute, constant, distinct[attribute]


def _near_values(seed: Seed, units: Units) -> Iterator[str]:
    for attribute, constant, values in _texts(seed, units):
        if pc.index(values, constant.name).as_py() < 0 and len(values):
            word = constant.name.strip("%")
            alike = values.filter(pc.match_substring(values, word[:3], ignore_case=True))
            choices = alike[:MOST_COMPARED].to_pylist() + values[:MOST_COMPARED].to_pylist()
            if close := nearest(word, (each for each in choices if len(each) < 200)):
                yield f"In {attribute.name}, did you mean {listed(list(map(repr, close)), 'or')}?"
            else:
                some = [repr(each[:40]) for each in values[:5].to_pylist()]
                yield f"{attribute.name} holds values such as {listed(some)}."
    for attribute, values in _read(seed, units).items():
        if attribute.type not in ("text", "boolean"):
            low, high = pc.min_max(values).as_py().values()
            if low is not None:
                yield f"{attribute.name} runs from {spell(low)} to {spell(high)}."


def _other_cases(seed: Seed, units: Units) -> Iterator[tuple[Attribute, list[str]]]:
    compared = list(_texts(seed, units))
    named = {(attribute, constant.name) for attribute, constant, _ in compared}
    found: dict[Attribute, list[str]] = {}
    for attribute, constant, values in compared[:100]:
        if isinstance(constant.parent, exp.Like):
            loosely = pc.match_like(values, constant.name, ignore_case=True)
            differing = pc.and_not(loosely, pc.match_like(values, constant.name))
        else:
            differing = pc.equal(pc.utf8_lower(values), constant.name.lower())
        others = values.filter(differing)[:10].to_pylist()
        found.setdefault(attribute, []).extend(v for v in others if (attribute, v) not in named)
    return ((attribute, spellings) for attribute, spellings in found.items() if spellings)
