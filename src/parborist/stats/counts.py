"""The 2x2 table that every comparison of a seed and a query comes down to."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Counts:
    """How many units match both the seed and the query, one of them, or neither."""

    both: int
    seed_only: int
    query_only: int
    neither: int

    @staticmethod
    def of(units: int, seed: int, query: int, both: int) -> "Counts":
        """The table with these totals."""
        units, seed, query, both = int(units), int(seed), int(query), int(both)
        return Counts(both, seed - both, query - both, units - seed - query + both)

    @property
    def cells(self) -> tuple[int, int, int, int]:
        return self.both, self.seed_only, self.query_only, self.neither

    @property
    def units(self) -> int:
        return sum(self.cells)

    @property
    def seed(self) -> int:
        return self.both + self.seed_only

    @property
    def query(self) -> int:
        return self.both + self.query_only

    def __add__(self, other: "Counts") -> "Counts":
        return Counts(*(a + b for a, b in zip(self.cells, other.cells, strict=True)))
