"""Rules for LIKE and regular expressions, which each engine's `matches` then says its own way."""

from abc import ABC, abstractmethod

from sqlglot import exp

from parborist.query.dialects import patterns
from parborist.query.dialects.base import Translator
from parborist.query.dialects.nodes import Inexpressible, Node, atom, binary, kind, typed
from parborist.query.dialects.patterns import Pattern


class Matching(Translator, ABC):
    @abstractmethod
    def matches(self, text: Node, pattern: Pattern) -> Node:
        """Whether the pattern occurs in the text, letter case and accents included."""

    def on_like(self, node: Node) -> Node:
        pattern, text = written(node), node.this
        if type(node) is exp.ILike:
            pattern = "".join(each.lower()[0] for each in pattern)
            text = typed(exp.Lower(this=text), kind(text))
        if is_folded(text):
            test = self.search(text, patterns.from_like(pattern))
        else:
            test = self.like(text, pattern)
        if node.args.get("negate") and type(test) is exp.Like:
            test.set("negate", True)
            return test
        return exp.Not(this=grouped(test)) if node.args.get("negate") else test

    on_ilike = on_like

    def like(self, text: Node, pattern: str) -> Node:
        """LIKE, where a backslash is only itself."""
        return binary(exp.Like, text, pattern.replace("\\", "\\\\"))

    def on_contains(self, node: Node) -> Node:
        start, end = type(node) is exp.StartsWith, type(node) is exp.EndsWith
        pattern = [*[patterns.START] * start, *written(node), *[patterns.END] * end]
        return self.search(node.this, pattern)

    on_startswith = on_endswith = on_contains

    def on_regexplike(self, node: Node) -> Node:
        regex, text = written(node), node.this
        flags = node.args.get("flag") or node.args.get("options")
        if flags and flags.name != "i":
            raise Inexpressible("options of a regular expression")
        pattern = patterns.from_regex(regex.removeprefix("(?i)"))
        if flags or regex.startswith("(?i)"):
            pattern = [_low(token) for token in pattern]
            text = typed(exp.Lower(this=text), kind(text))
        whole = type(node) is exp.RegexpFullMatch or node.args.get("full_match")
        return self.search(text, patterns.whole([pattern]) if whole else pattern)

    on_regexpfullmatch = on_regexplike

    def search(self, text: Node, pattern: Pattern) -> Node:
        if is_folded(text):
            text, pattern = text.unnest().this, patterns.unfolded(pattern)
        return typed(self.matches(text, pattern), "boolean")


def grouped(test: Node) -> Node:
    return atom(test) if isinstance(test, exp.Connector) else test


def _low(token: str) -> str:
    return token if isinstance(token, patterns.Operator) else token.lower()


def is_folded(node: Node) -> bool:
    """Whether it is the lower case of text whose letters each engine and locale folds its way."""
    while type(node) is exp.Paren:
        node = node.this
    return type(node) is exp.Lower and kind(node) != "ascii"


def written(node: Node) -> str:
    if not node.expression.is_string:
        raise Inexpressible("a pattern that is not a constant")
    return str(node.expression.name)
