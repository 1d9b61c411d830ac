"""`python -m parborist.warm` compiles the kernels now, so that the first scan doesn't wait."""

import numpy as np
import pyarrow as pa

import parborist
from parborist.derive.marking import LARGE


def main() -> None:
    a, b, c = np.random.default_rng(0).integers(20, size=(3, LARGE + 1))
    text = pa.array(a).cast(pa.string())
    table = pa.table({"a": a, "b": b + a / 4, "c": c + a, "d": a % 4, "text": text})
    parborist.scan(table, ["a < 5"], depth=2)
    parborist.scan(table[:500], ["b", "d", "text"], depth=2)
    parborist.find_identifiers(table[:500])
    parborist.find_identifiers(table[:500], min_share=1)


if __name__ == "__main__":
    main()
