"""What all translators share: names, one-line strings, and negations as people write them."""

import re
from collections.abc import Callable
from functools import cached_property

from sqlglot import Dialect, ErrorLevel, exp
from sqlglot.errors import SqlglotError

from parborist.query.dialects.names import needs_quotes
from parborist.query.dialects.nodes import (
    Inexpressible,
    Kind,
    Node,
    atom,
    call,
    cast,
    chain,
    infer,
    is_loose,
    rebuilt,
    typed,
)

_CONTROL = re.compile("([\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069])")
_BRACKETING = (exp.Where, exp.Having, exp.Paren, exp.Join, exp.If, exp.Alias, exp.Select)
_UNCHANGED = (
    exp.Predicate,
    exp.Extract,
    exp.Select,
    exp.Group,
    exp.Ordered,
    exp.Alias,
    exp.AggFunc,
)


class Translator:
    """Turns a DuckDB tree into a dialect's, from the leaves up.

    A method named after a node's key (`on_cast`) is its rule. It gets a fresh node whose children
    are translated and know their `kind`, and may raise `Inexpressible`.
    """

    def __init__(self, name: str) -> None:
        self.name = name

    @cached_property
    def dialect(self) -> Dialect:
        return Dialect.get_or_raise(self.name)

    def translate(self, node: Node, visit: Callable[[Node], Node]) -> Node:
        """A new tree for `node`. `visit` translates its children."""
        if type(node) is exp.Literal:
            return exp.Literal(this=node.this, is_string=node.is_string)
        if type(node) is exp.Identifier:
            return self.identifier(node.name)
        if type(node) in (exp.And, exp.Or):  # A loop, as a chain may be thousands long.
            operator, parts = type(node), []
            while type(node) is operator:
                parts.append(node.expression)
                node = node.this
            parts = [visit(part) for part in (node, *reversed(parts))]
            return typed(chain(operator, parts), "boolean")
        done = self.apply(rebuilt(node, visit))
        if type(done) is type(node) or not is_loose(done) or isinstance(node.parent, _BRACKETING):
            return done
        tested = isinstance(node.parent, exp.Connector | exp.Not)
        return done if tested and not isinstance(done, exp.Connector) else atom(done)

    def expression(self, node: Node, column: Callable[[exp.Column], Node]) -> Node:
        """Translate an expression with no query in it. `column` translates its columns."""

        def visit(each: Node) -> Node:
            return column(each) if type(each) is exp.Column else self.translate(each, visit)

        return visit(node)

    def apply(self, node: Node) -> Node:
        """Apply the rule for one node."""
        known = infer(node)
        rule = getattr(self, f"on_{node.key}", self.otherwise)
        return typed(rule(node), known)

    def otherwise(self, node: Node) -> Node:
        """The rule for nodes that have none of their own."""
        return node

    def column(self, value: Node, known: Kind, fraction: bool) -> Node:
        """A column of a table that was loaded into this engine with our types.

        `fraction` says that some of its times are not whole seconds.
        """
        return value

    def uncached(self, select: Node) -> Node:
        """A subquery that reads outer text with values that a loose collation would confuse."""
        return select

    def identifier(self, name: str) -> exp.Identifier:
        return exp.Identifier(this=name, quoted=needs_quotes(name, self.name))

    def write(self, tree: Node) -> str:
        """A translated tree as one line of SQL. The tree is used up."""
        holder = exp.Paren(this=tree)  # So that the root can be replaced too.
        for node in reversed(list(tree.find_all(exp.Literal, exp.Not, exp.Is, bfs=False))):
            if type(node) is exp.Literal:
                if node.is_string and (spelled := self.string(node.this)) is not None:
                    node.replace(spelled)
            elif type(node) is exp.Not:
                self._negate(node)
            elif node.args.get("negate"):
                node.set("negate", None)
                node.set("expression", exp.Not(this=node.expression))
        return self._generate(holder.this.pop())

    def verbatim(self, tree: Node) -> exp.Var:
        """A node that prints as `tree` does, and that no later step looks into."""
        return exp.Var(this=self.write(tree))

    def infix(self, left: Node, operator: str, right: Node) -> Node:
        """An operator that SQLGlot has no node for."""
        words = (self.write(atom(left)), operator, self.write(atom(right)))
        return exp.Paren(this=exp.Var(this=" ".join(words)))

    def string(self, text: str) -> Node | None:
        """A string whose control characters are spelled out, if it has any."""
        if text.isprintable() or not _CONTROL.search(text):
            return None
        parts = [
            self.character(part) if index % 2 else exp.Literal.string(part)
            for index, part in enumerate(_CONTROL.split(text))
            if part
        ]
        return atom(chain(exp.DPipe, parts))

    def character(self, character: str) -> Node:
        return exp.Chr(expressions=[exp.Literal.number(ord(character))])

    def _negate(self, node: exp.Not) -> None:
        test = node.this
        if type(test) is exp.Is and not isinstance(test.expression, exp.Not | exp.Boolean):
            test.set("expression", exp.Not(this=test.expression))
            node.replace(test)
        elif type(test) in (exp.In, exp.Between) and not test.args.get("symmetric"):
            test.set("this", exp.Var(this=self._generate(test.this.pop()) + " NOT"))
            node.replace(test)

    def _generate(self, tree: Node) -> str:
        generator = self.dialect.generator(unsupported_level=ErrorLevel.IMMEDIATE, comments=False)
        try:
            return generator.generate(tree, copy=False)
        except (SqlglotError, ValueError):
            raise Inexpressible("one of its functions or clauses") from None


class Plain(Translator):
    """Says everything as it is, which is exact for DuckDB."""

    def apply(self, node: Node) -> Node:
        # A column of whole doubles or of midnights compares like our type, but computes unlike it.
        if not isinstance(node, _UNCHANGED):
            for child in list(node.iter_expressions()):
                if narrow := child.meta.get("narrow"):
                    child.replace(cast(child.copy(), narrow))
        return node

    def character(self, character: str) -> Node:
        return call("CHR", ord(character))

    def _generate(self, tree: Node) -> str:
        generator = self.dialect.generator(unsupported_level=ErrorLevel.IGNORE, comments=False)
        return generator.generate(tree, copy=False)
