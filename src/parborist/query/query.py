"""Queries: an AND of pairs, or a union of such branches."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property, reduce

from sqlglot import exp

from parborist.query.pairs import Pair


@dataclass(frozen=True)
class Query:
    """Holds for a unit if every pair of some branch does."""

    branches: tuple[tuple[Pair, ...], ...]

    @staticmethod
    def of(pairs: Iterable[Pair]) -> "Query":
        """The AND of `pairs`."""
        return Query((tuple(pairs),))

    @property
    def pairs(self) -> tuple[Pair, ...]:
        return tuple(pair for branch in self.branches for pair in branch)

    @cached_property
    def columns(self) -> tuple[str, ...]:
        """The source columns that it reads; their number is its depth."""
        return tuple(sorted({name for pair in self.pairs for name in pair.attribute.columns}))

    @cached_property
    def identity(self) -> frozenset[frozenset[Pair]]:
        """Equal for queries that differ only in order."""
        return frozenset(map(frozenset, self.branches))

    def condition(self) -> exp.Expression:
        """As DuckDB SQL."""
        branches = [_chain(exp.And, (pair.condition() for pair in b)) for b in self.branches]
        if len(branches) == 1:
            return branches[0]
        return _chain(exp.Or, (exp.Paren(this=b) if type(b) is exp.And else b for b in branches))

    def sentences(self, redact: bool = False) -> list[str]:
        """Each branch as a statement."""
        return [" and ".join(pair.english(redact) for pair in branch) for branch in self.branches]

    def english(self, redact: bool = False) -> str:
        return "; or ".join(self.sentences(redact))


def _chain(kind: type[exp.Expression], parts: Iterable[exp.Expression]) -> exp.Expression:
    return reduce(lambda left, right: kind(this=left, expression=right), parts)
