"""What a form sent."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from urllib.parse import quote, unquote

from starlette.datastructures import FormData, UploadFile


def key(text: str) -> str:
    """Text as the value of an option or a box. Browsers would change its line breaks."""
    return quote(text, safe="", errors="replace")


@dataclass(frozen=True)
class Fields:
    """The texts of a form by field. `picked` reads those that `key` wrote."""

    texts: Mapping[str, Sequence[str]] = field(default_factory=dict)
    files: Sequence[UploadFile] = ()

    @staticmethod
    def of(form: FormData) -> "Fields":
        texts: dict[str, list[str]] = {}
        files = []
        for name, value in form.multi_items():
            if isinstance(value, str):
                texts.setdefault(name, []).append(value)
            elif value.filename:
                files.append(value)
        return Fields(texts, files)

    def typed(self, name: str) -> str:
        return next(iter(self.texts.get(name, ())), "").strip()

    def lines(self, name: str) -> list[str]:
        return [line.strip() for line in self.typed(name).splitlines() if line.strip()]

    def picked(self, name: str) -> list[str]:
        return [unquote(each) for each in self.texts.get(name, ())]

    def pick(self, name: str) -> str:
        return next(iter(self.picked(name)), "")
