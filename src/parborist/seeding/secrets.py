"""The secrets that an owner would recognise in a detected column, one function for each kind."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from sqlglot import exp

from parborist.data.table import Table
from parborist.query.types import Value, column, literal
from parborist.seeding.detect import Detection
from parborist.seeding.values import is_blank
from parborist.seeding.words import words

_PER_COLUMN = 3
_VALUES_READ = 2000
_LONGEST_LIST = 40
_LONGEST_SPELLED = 60
_FEW_NUMBERS = 10


@dataclass(frozen=True)
class Secret:
    """A condition and the rows that meet it. With no condition, the whole column is secret."""

    text: str
    condition: exp.Expr | None
    rows: int
    preferred: bool = True


def secrets(table: Table, detection: Detection, others: Sequence[Detection]) -> list[Secret]:
    """The best few, best first. Each condition holds for some rows but not for all."""
    offered = _KINDS[detection.detector.seed](table, detection, others)
    usable = (each for each in offered if each.condition is None or 0 < each.rows < table.rows)
    return list(islice(usable, _PER_COLUMN))


def _counts(values: pa.ChunkedArray) -> dict[Value, int]:
    """The commonest values, commonest first."""
    counted = pa.Table.from_struct_array(pc.value_counts(values.drop_null()))
    top = counted.sort_by([("counts", "descending"), ("values", "ascending")])[:_VALUES_READ]
    return dict(zip(top["values"].to_pylist(), top["counts"].to_pylist(), strict=True))


def _one_of(name: str, counts: dict[Value, int], *, preferred: bool = True) -> Secret:
    values = list(counts)[:_LONGEST_LIST]
    shown = [str(value) for value in values]
    rows = sum(counts[value] for value in values)
    if len(values) == 1:
        return Secret(f"{name} is {shown[0]}", column(name).eq(literal(values[0])), rows, preferred)
    last = shown[-1] if len(shown) <= 4 else f"one of {len(shown) - 3} more"
    text = f"{name} is {', '.join(shown[:-1][:3])} or {last}"
    return Secret(text, column(name).isin(*map(literal, values)), rows, preferred)


def _with_word(table: Table, name: str, word: str, counts: dict[Value, int]) -> Secret:
    """The values that hold a word: as a LIKE if that picks just those, else as a list."""
    spelled = re.search(re.escape(word), str(next(iter(counts))), re.IGNORECASE)
    if len(counts) > 2 and spelled and table.column(name).type == "text":
        for verb, pattern in (("starts with", f"{spelled[0]}%"), ("contains", f"%{spelled[0]}%")):
            rows = pc.sum(pc.match_like(table.data[name], pattern)).as_py()
            if rows == sum(counts.values()):
                condition = column(name).like(literal(pattern))
                return Secret(f"{name} {verb} {spelled[0]}", condition, rows)
    if len(counts) > 1 and spelled and table.column(name).type == "text" and _are_long(counts):
        holding = pc.match_substring(table.data[name], word, ignore_case=True)
        if (rows := pc.sum(holding).as_py()) == sum(counts.values()):
            return Secret(f"{name} contains {word}", column(name).ilike(literal(f"%{word}%")), rows)
    return _one_of(name, counts)


def _are_long(values: Iterable[Value]) -> bool:
    return sum(len(str(value)) for value in values) > _LONGEST_SPELLED


def _values(table: Table, detection: Detection, others: Sequence[Detection]) -> Iterator[Secret]:
    """Values with a preferred word; then the commonest values that are held by a minority."""
    name, detector = detection.column, detection.detector
    counts = _counts(table.data[name])
    # Many numbers are a measurement, unless they are whole and repeat, as codes do.
    are_codes = table.column(name).type == "integer" and len(counts) * 2 <= table.rows
    if table.column(name).type != "text" and len(counts) > _FEW_NUMBERS and not are_codes:
        yield from _high(table, detection, others)
        return
    mentioned = set(detection.mentioned)
    telling = {
        value: count
        for value, count in counts.items()
        if not is_blank(str(value))
        and not detector.ordinary.equals(words(str(value)))
        and (not mentioned or value in mentioned)
    }
    groups: dict[tuple[int, str], dict[Value, int]] = defaultdict(dict)
    for value, count in telling.items():
        for match in detector.prefer.matches(words(str(value))):
            groups[match][value] = count
    used: set[Value] = set()
    enough = min(20, table.rows // 50)
    for match in sorted(groups, key=lambda each: (sum(groups[each].values()) < enough, each)):
        if not used.issuperset(groups[match]):
            used.update(groups[match])
            yield _with_word(table, name, match[1], groups[match])
    present = sum(counts.values())
    for value in sorted(telling, key=lambda each: telling[each] * 2 > present):
        if value not in used and (not used or telling[value] * 2 < present):
            used.add(value)
            yield _one_of(name, {value: telling[value]}, preferred=False)


def _mentions(table: Table, detection: Detection, others: Sequence[Detection]) -> Iterator[Secret]:
    """All the sensitive values together, then each of them."""
    if not detection.mentioned:
        yield from _values(table, detection, others)
        return
    values = table.data[detection.column]
    counts = _counts(values.filter(pc.is_in(values, pa.array(detection.mentioned))))
    yield _one_of(detection.column, counts)
    for value, count in counts.items() if len(counts) > 1 else ():
        yield _one_of(detection.column, {value: count}, preferred=False)


def _high(table: Table, detection: Detection, others: Sequence[Detection]) -> Iterator[Secret]:
    """The top tenth. Negative numbers and zero often stand for "not given", so don't count."""
    name = detection.column
    kind = table.column(name).type
    if kind in ("text", "boolean"):
        yield from _values(table, detection, others)
    elif kind in ("date", "timestamp"):
        yield from _column(table, detection, others)
    else:
        values = table.data[name].drop_null().to_numpy()
        values = values[np.isfinite(values)]
        if not len(given := values[values > 0] if (values > 0).any() else values):
            return
        bound = np.quantile(given, 0.9, method="higher").item()
        if bound == values.min():
            bound = values.max().item()
        rows = pc.sum(pc.greater_equal(table.data[name], bound)).as_py()
        yield Secret(f"{name} is at least {bound}", column(name) >= literal(bound), rows)


def _spot(table: Table, detection: Detection, others: Sequence[Detection]) -> Iterator[Secret]:
    """The square of a hundredth of a degree (about a kilometre) that holds most rows.

    Where rows are too thinly spread, the square grows. It pairs a latitude with its longitude.
    """

    def found(detector: str) -> list[str]:
        return [d.column for d in others if d.table == table.name and d.detector.name == detector]

    pairs = dict(zip(found(detection.detector.name), found("longitude"), strict=False))
    names = [detection.column, *filter(None, [pairs.get(detection.column)])]
    if any(table.column(name).type not in ("number", "integer") for name in names):
        return
    points = np.array([table.data[n].to_numpy(zero_copy_only=False) for n in names], dtype=float)
    points = points[:, (np.abs(points) <= 360).all(axis=0) & points.any(axis=0)]
    if not points.size:
        return
    for scale in (100, 10, 5, 2, 1):
        cells = np.floor(points * scale).astype(np.int64)
        keys = cells[0] * 100_000 + cells[-1]
        distinct, sizes = np.unique(keys, return_counts=True)
        if sizes.max() >= min(20, table.rows // 10):
            break
    corner = cells[:, np.argmax(keys == distinct[sizes.argmax()])].tolist()
    sides = [(n, low / scale, (low + 1) / scale) for n, low in zip(names, corner, strict=True)]
    inside = np.ones(table.rows, dtype=bool)
    for name, low, high in sides:
        values = table.data[name].to_numpy(zero_copy_only=False)
        inside &= (values >= low) & (values <= high)
    yield Secret(
        " and ".join(f"{name} is between {low:g} and {high:g}" for name, low, high in sides),
        exp.and_(*(column(name).between(literal(low), literal(high)) for name, low, high in sides)),
        int(inside.sum()),
    )


def _column(table: Table, detection: Detection, _: Sequence[Detection]) -> Iterator[Secret]:
    if pc.count_distinct(table.data[detection.column]).as_py() > 1:
        yield Secret(f"the whole column {detection.column}", None, table.rows, preferred=False)


_KINDS: dict[str, Callable[[Table, Detection, Sequence[Detection]], Iterator[Secret]]] = {
    "none": lambda *_: iter(()),
    "values": _values,
    "mentions": _mentions,
    "high": _high,
    "spot": _spot,
    "column": _column,
}
