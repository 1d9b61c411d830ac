"""Text in any encoding, as UTF-8 without a byte-order mark."""

import codecs
import re
from dataclasses import dataclass

from parborist.data.formats.packing import File
from parborist.data.raw import Warn
from parborist.data.spill import Scratch
from parborist.errors import ParboristError

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
}
_LATIN = ("cp1252", "cp1250", "mac_roman", "cp850", "latin-1")
_OTHER = "cp1251 koi8_r cp866 cp932 euc_jp gb18030 big5 cp949 cp1253 cp1255 cp1256 cp874"
_HIGH = re.compile(rb"[\x80-\xff]+")
# What a wrong code page makes of Latin letters: controls, signs inside words, capitals after small.
_GARBLED = re.compile(
    r"[^\x00-\x7f\xa0-\u017f‘’“”„–—…•€™]|[¤¦¨¯¸]|(?<=[a-z])[‘„À-ÖØ-ÞŽŠŸŒ¹³]|[¹³](?=[a-z])"
    r"|(?<=[A-Za-z])[^\x00-\x7f\w’´–—…\xa0](?=[a-z])"
)


@dataclass(frozen=True)
class Decoded:
    """A file whose text, from byte `start`, is UTF-8; and how the original was saved."""

    file: File
    start: int
    encoding: str
    bom: bool


def decode(file: File, declared: str | None, scratch: Scratch, warn: Warn) -> Decoded:
    """Check all of a UTF-8 file, or copy any other as UTF-8. A byte-order mark outranks a flag."""
    head = file.head(65_536)
    mark = next((mark for mark in _MARKS if head.startswith(mark)), b"")
    encoding = _MARKS.get(mark) or (declared and codecs.lookup(declared).name.removesuffix("-sig"))
    if encoding in ("utf-16", "utf-32"):
        encoding += "-le" if head[:1] != b"\0" else "-be"
    guessed = not encoding
    encoding = encoding or _wide_encoding(file, head)
    if encoding in (None, "utf-8"):
        if (bad := _first_not_utf8(file)) is None:
            return Decoded(file, len(mark), "utf-8", bool(mark))
        if not guessed:
            raise _undecodable(file.place(bad), "utf-8")
        encoding = _code_page(file, bad)
    assert encoding
    if guessed:
        warn(
            f"{file.name} is not UTF-8 and was read as {encoding}. "
            "If letters look wrong, name its encoding with --encoding."
        )
    return Decoded(_transcode(file, len(mark), encoding, scratch), 0, encoding, bool(mark))


def _wide_encoding(file: File, head: bytes) -> str | None:
    """UTF-16 or UTF-32, told by where the zero bytes fall."""
    if head.count(0) * 200 <= len(head):
        return None
    zeros = [head[place::4].count(0) for place in range(4)]
    even, odd = zeros[0] + zeros[2], zeros[1] + zeros[3]
    for encoding, fits in [
        ("utf-32-le", zeros[3] == len(head) // 4 and zeros[2] > 0.9 * zeros[3] > zeros[0]),
        ("utf-32-be", zeros[0] == len(head) // 4 and zeros[1] > 0.9 * zeros[0] > zeros[3]),
        ("utf-16-le", odd > 4 * even),
        ("utf-16-be", even > 4 * odd),
    ]:
        if fits:
            return encoding
    raise not_a_table(file)


def not_a_table(file: File) -> ParboristError:
    return ParboristError(
        f"{file.label} is not text, nor any other format that can be read. "
        "Save it as CSV, JSON, Excel or Parquet."
    )


def _first_not_utf8(file: File) -> int | None:
    offset, rest = 0, b""
    for chunk in file.chunks():
        chunk = rest + chunk
        try:
            used = len(chunk) if chunk.isascii() else codecs.utf_8_decode(chunk, "strict", False)[1]
        except UnicodeDecodeError as error:
            return offset + error.start
        offset, rest = offset + used, chunk[used:]
    if rest and not file.head(offset).isascii():
        raise ParboristError(
            f"{file.place(offset)} ends inside a letter: the file is cut off. Copy it again."
        )
    return offset if rest else None


def _code_page(file: File, bad: int) -> str:
    """The likeliest encoding of a file whose first byte outside UTF-8 is at `bad`."""
    with file.path.open("rb") as opened:
        opened.seek(max(0, bad - 100_000))
        lines = opened.read(400_000).splitlines()
    sample = b"\n".join(line for line in lines if not line.isascii())
    if len(re.findall(rb"[\0-\x08\x0e-\x19]", sample)) * 50 > len(sample):
        raise not_a_table(file)
    runs = _HIGH.findall(sample)
    if sum("\ufffd" not in run.decode(errors="replace") for run in runs) * 2 >= len(runs):
        raise ParboristError(
            f"{file.place(bad)} is not UTF-8, though other lines are: the file mixes encodings. "
            "Correct that line, or choose one encoding with --encoding."
        )
    if sum(map(len, runs)) > 2 * len(runs):  # Whole words of high bytes: not the Latin script.
        from charset_normalizer import from_bytes

        if best := from_bytes(sample, cp_isolation=_OTHER.split()).best():
            return best.encoding
    return min(_LATIN, key=lambda each: len(_GARBLED.findall(sample.decode(each, "replace"))))


def _transcode(file: File, start: int, encoding: str, scratch: Scratch) -> File:
    decoder, copy = codecs.getincrementaldecoder(encoding)(), File(file.label, scratch.path())
    with copy.path.open("wb") as out:
        try:
            for chunk in file.chunks():
                out.write(decoder.decode(chunk[start:]).encode())
                start = 0
            decoder.decode(b"", final=True)
        except UnicodeError as error:
            if isinstance(error, UnicodeDecodeError):
                out.write(error.object[: error.start].decode(encoding, "replace").encode())
            out.flush()
            raise _undecodable(copy.place(out.tell()), encoding) from None
    return copy


def _undecodable(place: str, encoding: str) -> ParboristError:
    return ParboristError(
        f"{place} is not {encoding} text. Name the file's encoding with --encoding, "
        "or copy it again if it is cut off."
    )
