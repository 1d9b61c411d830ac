"""How useful a column is likely to be, to choose among equally small sets of columns to drop."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

SAMPLE_ROWS = 50_000
MOST_BITS = 4.0


def worth(values: pa.ChunkedArray) -> float:
    """Its entropy, up to `MOST_BITS`, times the share of rows with a value that can be compared.

    Text that occurs once, such as a name or a code, compares with nothing, and neither does a
    number that counts the rows.

    >>> [worth(pa.chunked_array([list(text)])) for text in ("aabb", "aaaa", "abcd")]
    [1.0, 0.0, 0.0]
    """
    rows = min(len(values), SAMPLE_ROWS)
    given = values.slice(0, rows).drop_null()
    if not len(given):
        return 0.0
    counts = pc.value_counts(given).field("counts").to_numpy()
    bits = float(np.sum(counts * np.log2(len(given) / counts))) / len(given)
    serial = pa.types.is_integer(values.type) and len(counts) == rows
    usable = counts[counts > 1] if serial or values.type == pa.string() else counts
    return min(bits, MOST_BITS) * int(usable.sum()) / rows
