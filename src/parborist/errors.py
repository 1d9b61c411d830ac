"""The one error that users see, and helpers for wording it."""

from collections.abc import Iterable
from difflib import get_close_matches


class ParboristError(Exception):
    """Bad usage or input. The message names the cause and the cure."""


def nearest(word: str, choices: Iterable[str], limit: int = 3) -> list[str]:
    """The choices that look most like `word`, whatever their letter case."""
    spelled = {choice.casefold(): choice for choice in choices}
    folded = word.casefold()
    close = get_close_matches(folded, spelled, n=limit, cutoff=0.6)
    close += [choice for choice in spelled if folded and folded in choice and choice not in close]
    return [spelled[choice] for choice in close[:limit]]


def unknown(kind: str, name: str, choices: Iterable[str]) -> ParboristError:
    """The error for a name that doesn't exist, with the nearest that do."""
    known = list(choices)
    if close := nearest(name, known):
        hint = f"Did you mean {' or '.join(map(repr, close))}?"
    else:
        hint = f"Choose from: {', '.join(known[:20])}{', ...' if len(known) > 20 else ''}."
    return ParboristError(f"There is no {kind} {name!r}. {hint}")


def missing_extra(extra: str, purpose: str) -> ParboristError:
    """The error for an optional dependency that isn't installed."""
    return ParboristError(
        f"{purpose} needs the '{extra}' extra. In parborist's source folder, run: "
        f'pip install ".[{extra}]"'
    )
