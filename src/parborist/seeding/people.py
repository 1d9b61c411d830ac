"""Whether a value looks like a person's name."""

import re
from functools import cache
from importlib.resources import files

from parborist.seeding.words import fold

_TITLES = frozenset({"mr", "mrs", "ms", "miss", "dr", "prof", "sir", "herr", "frau", "mme", "rev"})
_PARTICLES = frozenset(
    {"de", "del", "della", "di", "da", "dos", "du", "la", "le", "van", "von", "der", "den", "ter"}
    | {"bin", "ibn", "al", "el", "y", "jr", "sr", "ii", "iii", "iv", "phd", "md", "et"}
)
_SURNAME = re.compile(
    r"(mc|o')\w{3,}|\w{3,}(sson|nson|rson|sen|sk[iy]|ska|ova?|eva?|enko|[oe]vic|wicz|mann|stein"
    r"|berg|m[uo]ller|me[iy]er|bauer|hofer|inger|czyk|chuk|akis|idis|ini|ucci|eaux?|ault|awa|escu"
    r"|poulos|dottir|q[uv]ist|strom|[nrlu]ez|elli|etti|moto|mura|oglu|[aiko]nen|[sz]yan|zadeh"
    r"|shvili|dze|cki|icek|iak|gren|gaard|stad|hardt|schmidt|[aeiu]swamy|murthy|shima|uchi|ullah|uddin)"
)
# Scripts in which a surname has a typical start or end: Chinese, Japanese, Korean and Cyrillic.
_OTHER_SCRIPT = re.compile(
    r"[王李张張刘劉陈陳杨楊黄黃赵趙吴吳周徐孙孫马朱胡郭何林高罗郑鄭梁谢宋唐许韩冯邓曹彭曾肖董袁潘蔡蒋]"
    r"[一-鿿]{1,2}|[一-鿿]{0,2}[藤田山木村本井川野橋辺林島崎] [ぁ-鿿]{1,3}"
    r"|[김이박최정강조윤장임한오서신권황안송류전홍][가-힣]{2}"
    r"|(?=\S+ )([А-ЯЁ][\w.]+ ){0,2}[А-ЯЁ]\w{2,}([оеё]ва?|ина?|ск(ий|ая)|енко|вич|вна)"
    r"( [А-ЯЁ][\w.]+){0,2}"
)
_NUMBERED_WORDS = re.compile(r"([A-Z][^\W\d_]{2,}\d{1,4}( |$)){1,4}")
_PART = re.compile(r"[^\W\d_]+(?:'[^\W\d_]+)?")
_NOT_IN_A_NAME = re.compile(r"[\d@/\\:=_#%+*{}|?!$]")
_WRAPPING = re.compile(r"""^(\[?["']|c/o |attn:? |by )|["']\]$""", re.IGNORECASE)
_NEXT_PERSON = re.compile(r"[;|<(]|[\"'], | and | & | / ")


@cache
def _listed(name: str) -> frozenset[str]:
    text = files(__package__).joinpath("names", f"{name}.txt").read_text(encoding="utf-8")
    return frozenset(word for line in text.splitlines() if line[:1] != "#" for word in line.split())


def _parts(value: str) -> list[str]:
    """The folded words of the first name in a value; none if it cannot be a name."""
    if _NUMBERED_WORDS.fullmatch(value):
        value = re.sub(r"\d", "", value)
    first = _NEXT_PERSON.split(_WRAPPING.sub("", value), maxsplit=1)[0].replace("’", "'")
    if " " in first.partition(",")[0].strip():
        first = first.partition(",")[0]
    if _NOT_IN_A_NAME.search(first):
        return []
    parts = _PART.findall(fold(first))
    core = [part for part in parts if part not in _PARTICLES] or parts
    return [] if len(core) > 5 or not _listed("never").isdisjoint(core) else core


def _surname(part: str) -> bool:
    return part in _listed("family") or _SURNAME.fullmatch(part) is not None


def could_be_name(value: str) -> bool:
    """A few words, none of which marks an organisation, a place or a sentence."""
    return any(len(part) > 1 for part in _parts(value))


def has_known_name(value: str) -> bool:
    """It could be a name, and holds a common given name or surname, a title or initials."""
    parts = _parts(value)
    spaced = value.replace("_", " ")
    return is_full_name(spaced) or any(p in _listed("given") or _surname(p) for p in parts)


def is_written_as_name(value: str) -> bool:
    """It holds a known name, or is two to four capitalised words, or `SURNAME, GIVEN`."""
    if has_known_name(value) or (", " in value and len(_parts(value)) == 2):
        return True
    return is_several_names(value) and not (value.isupper() and "," not in value)


def is_several_names(value: str) -> bool:
    """Two to four capitalised words that could be a name."""
    return 2 <= len(_parts(value)) <= 4 and is_capitalised(value)


def is_capitalised(value: str) -> bool:
    """It could be a name, and each of its words but those like `van` starts with a capital."""
    starts = (part[0] for part in _PART.findall(value) if part not in _PARTICLES)
    long_enough = sum(map(len, _parts(value))) > 3
    return long_enough and not any(map(str.islower, starts))


def is_full_name(value: str) -> bool:
    """A title, a common given name or an initial, together with another name."""
    if not value.isascii() and _OTHER_SCRIPT.fullmatch(value):
        return True
    parts = _parts(value)
    if len(parts) < 2 or max(map(len, parts)) < 2:
        return False
    given = parts[1] if "," in value else parts[0]
    if given in _TITLES or given in _listed("given"):
        return True
    if len(given) == 1 and f"{given}." in value.lower():
        return True
    inverted = parts[1] in _listed("given") or (len(parts) == 2 and "," in value and len(given) > 2)
    return _surname(parts[-1]) or (_surname(parts[0]) and inverted)


def is_single_name(value: str) -> bool:
    """One common given name or surname."""
    parts = _parts(value)
    return len(parts) == 1 and (parts[0] in _listed("given") or _surname(parts[0]))
