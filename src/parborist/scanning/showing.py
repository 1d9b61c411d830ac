"""Suggestions, for a terminal."""

from collections.abc import Sequence

from parborist.query.text import counted, listed
from parborist.report.screen import Screen
from parborist.report.wording import some
from parborist.scanning.offers import ColumnAdvice, Offer, Suggestions


def print_holdings(columns: Sequence[ColumnAdvice], categories: Sequence[str]) -> None:
    """The personal data that was detected, by category, in the order of `categories`."""
    screen = Screen()
    one_table = len({each.table for each in columns}) == 1
    held: dict[str, list[str]] = {name: [] for name in categories}
    for each in columns:
        for category in each.categories:
            held.setdefault(category, []).append(each.name if one_table else each.column)
    if held:
        screen.say("The data seems to hold personal data of these kinds:", style="bold")
    else:
        screen.say("No personal data was recognised, which doesn't show that there is none.")
    width = max(map(len, held), default=0)
    for category, names in held.items():
        screen.say(some(names, 8), margin=f"  {category.replace('_', ' '):{width}}  ")
    screen.gap()
    screen.show()


def print_suggestions(result: Suggestions) -> None:
    print_holdings(result.columns, result.categories)
    screen = Screen()
    for number, offer in enumerate(result.seeds, 1):
        screen.say((f"Seed s{number}: {offer.text}", "bold"), f" ({offer.share})")
        for each in (each for each in result.candidates if each.of == f"s{number}"):
            matches = counted(each.matches or 0, offer.unit)
            size = counted(each.choices, "choice") if each.wildcard else matches
            screen.say(f"{each.text} ({size})", margin="  Looks alike: ")
        screen.gap()
    if result.seeds and result.omitted:
        names = [each.replace("_", " ") for each in result.omitted_categories]
        screen.say(f"No seed covers {listed(names)}.", style="bold")
        screen.gap()
    wanted = [each for each in result.suggested if each.category in result.omitted_categories]
    _suggested(screen, wanted)
    screen.say("This is evidence for a review, not a legal verdict.")
    screen.show()


def _suggested(screen: Screen, offers: Sequence[Offer]) -> None:
    if offers:
        screen.say("Suggested seeds", style="bold")
    for offer in offers:
        category = (offer.category or "").replace("_", " ")
        screen.say(f"{category}: {offer.text} ({offer.share})", margin="  ")
        screen.sql(offer.seed, 4)
    screen.gap()
