"""Lines of styled text for a terminal. Nothing that is added is read as markup or obeyed."""

import sys

from rich.console import Console
from rich.text import Text

from parborist.query.text import visible
from parborist.report.shortening import sql_lines

Part = str | tuple[str, str]
"""Text, or text with a Rich style."""

_NARROWEST, _WIDEST = 40, 100


class Screen:
    """Collects wrapped lines, so that a view can count them before it prints them."""

    def __init__(self) -> None:
        self.console = Console(markup=False, highlight=False, emoji=False, force_jupyter=False)
        self.on_terminal = self.console.is_terminal
        fitted = max(_NARROWEST, min(self.console.width, _WIDEST))
        self.width = fitted if self.on_terminal else _WIDEST
        self.lines: list[Text] = []

    def say(self, *parts: Part, margin: Part = "", style: str = "") -> None:
        """Add a paragraph. `margin` starts its first line, and the others are indented as far."""
        left = _text(margin)
        body = _text(*parts)
        body.stylize_before(style)
        for line in body.wrap(self.console, max(self.width - left.cell_len, 20)):
            line.rstrip()
            self.lines.append(Text.assemble(left, line))
            left = Text(" " * left.cell_len)

    def sql(self, sql: str, indent: int) -> None:
        """Add SQL. Piped, it stays on one line."""
        shown = visible(sql)
        for line in sql_lines(shown, self.width - indent) if self.on_terminal else [shown]:
            self.lines.append(Text.assemble(" " * indent, (line, "cyan")))

    def gap(self) -> None:
        """Add an empty line, unless there is one."""
        if self.lines and self.lines[-1]:
            self.lines.append(Text())

    def show(self) -> None:
        """Print the lines on stdout, spelling out what its encoding lacks."""
        with self.console.capture() as captured:
            self.console.print(Text("\n").join(self.lines), soft_wrap=True)
        encoding = self.console.encoding
        sys.stdout.write(captured.get().encode(encoding, "backslashreplace").decode(encoding))


def _text(*parts: Part) -> Text:
    styled = ((part, "") if isinstance(part, str) else part for part in parts)
    return Text.assemble(*((visible(text), style) for text, style in styled))
