"""The dialogue of `parborist seeds`. It only asks and shows; `Adviser` works everything out."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field

from parborist.cli import prompts
from parborist.cli.picking import LISTED, pick_choice, pick_found
from parborist.cli.prompts import Back, tell
from parborist.errors import ParboristError
from parborist.report.wording import some
from parborist.scanning.advising import Adviser
from parborist.scanning.offers import Offer, Omitted, Wildcard
from parborist.scanning.requests import saved_request
from parborist.scanning.showing import print_holdings
from parborist.seeding.choices import Choice
from parborist.seeding.seeds_file import SavedSeed, SeedsFile, seeds_file_text


@dataclass
class Dialogue:
    """chosen: the seeds so far, each with its offer, or None if it doesn't fit the data.

    asked: the SQL of the look-alikes that were shown, as none is shown twice.
    """

    adviser: Adviser
    earlier: SeedsFile
    wildcard_at: int
    chosen: dict[SavedSeed, Offer | None] = field(default_factory=dict)
    asked: set[str] = field(default_factory=set)

    def run(self, given: Sequence[Offer]) -> str | None:
        """Ask every question. Returns the seeds file, or None if there is nothing to save."""
        print_holdings(self.adviser.columns(), self.adviser.categories())
        tell(
            "A seed is a secret that you can point to in the data. A scan then finds what else "
            "gives it away. Ctrl-C leaves without saving."
        )
        self._reopen()
        for offer in given:
            self._adopt(offer)
        while step := self._menu():
            with suppress(Back):
                step()
        left_out = self._review()
        if not self.chosen and not self.earlier.seeds:
            return None
        return seeds_file_text(list(self.chosen), left_out, self.earlier)

    @property
    def _offers(self) -> list[Offer]:
        return [offer for offer in self.chosen.values() if offer]

    def _is_new(self, offer: Offer) -> bool:
        return all(offer.sql != each.sql for each in self._offers)

    def _reopen(self) -> None:
        for seed in self.earlier.seeds:
            try:
                first, *others = self.adviser.offers(saved_request(seed))
                self.chosen.update({each.saved: each for each in (first, *others)})
            except ParboristError as error:
                self.chosen[seed] = None
                prompts.complain(ParboristError(f"{error}\nIt stays until you remove it."))

    def _menu(self) -> Callable[[], object] | None:
        tell("")
        tell("Your seeds:" if self.chosen else "You have no seed yet.", style="bold")
        for number, seed in enumerate(self.chosen, 1):
            tell(self._label(seed), margin=f"{number:>3}. ")
        steps: list[tuple[str, Callable[[], object] | None]] = [("Build a seed", self._build)]
        if suggested := list(filter(self._is_new, self.adviser.suggested())):
            steps.append(("Choose from suggested seeds", lambda: self._choose(suggested)))
        steps.append(("Write a seed in SQL", self._write))
        if self.chosen:
            steps.append(("Remove a seed", self._remove))
        return prompts.pick("What next?", [*steps, ("Finish and save", None)], back=None)

    def _label(self, seed: SavedSeed) -> str:
        offer = self.chosen[seed]
        return _counted(offer) if offer else f"{seed.sql}  (doesn't fit this data)"

    def _build(self) -> None:
        picked: list[Choice] = []
        offer = None
        while True:
            try:
                choice = pick_choice(self.adviser, picked)
                (offer,) = self.adviser.offers(self.adviser.build([*picked, choice]))
                picked.append(choice)
            except ParboristError as error:
                prompts.complain(error)
                continue
            except Back:
                if offer is None:
                    raise
            tell(_counted(offer), margin="  ", style="bold")
            options = [("Keep this seed", True)]
            if offer.matches is not None:
                options.append(("Narrow it with another condition", False))
            if prompts.pick("Is this the secret?", options, back="Discard it"):
                return self._adopt(offer)

    def _write(self) -> None:
        question = "A condition, a SELECT or a column's name (Enter goes back):"
        for offer in prompts.write_until(question, self.adviser.offers):
            self._adopt(offer)

    def _choose(self, suggested: Sequence[Offer]) -> None:
        options = [(f"{_spaced(each.category)}: {_counted(each)}", each) for each in suggested]
        picked = prompts.pick_several("Which of these are secrets?", options)
        self.chosen.update({each.saved: each for each in picked})
        if not picked:
            tell("None was marked, so none was added.", margin="  ", style="yellow")
        for offer in picked:
            self._look_alikes(offer)

    def _remove(self) -> None:
        del self.chosen[prompts.pick("Remove which?", [(self._label(s), s) for s in self.chosen])]

    def _adopt(self, offer: Offer) -> None:
        tell(f"{'Added' if self._is_new(offer) else 'You have this'}: {_counted(offer)}")
        if self._is_new(offer):
            self.chosen[offer.saved] = offer
        self._look_alikes(offer)

    def _look_alikes(self, offer: Offer) -> None:
        for each in self.adviser.look_alikes(offer, self.wildcard_at):
            if each.sql in self.asked:
                continue
            self.asked.add(each.sql)
            if isinstance(each, Wildcard):
                with suppress(Back):
                    self._fill(offer, each)
            elif self._is_new(each) and prompts.confirm(f"Also secret? {_counted(each)}"):
                self.chosen[each.saved] = each

    def _fill(self, offer: Offer, wildcard: Wildcard) -> None:
        def find(search: str) -> list[tuple[str, Offer]]:
            found = self.adviser.fill(offer, wildcard.column, search, LISTED)
            return [(_counted(each), each) for each in found if self._is_new(each)]

        tell(f"{wildcard.choices:,} seeds look alike: {wildcard.text}", margin="  ")
        question = "Is it also secret with another value in place of ANY?"
        while prompts.confirm(question):
            picked = pick_found("Which one?", wildcard.choices, find)
            try:
                self.chosen.update({each.saved: each for each in self.adviser.offers(picked.seed)})
            except ParboristError as error:
                prompts.complain(error)
            question = "And another?"

    def _review(self) -> list[str]:
        """Ask about each category that no seed covers. Returns those left out on purpose."""
        left_out = list(self.earlier.left_out)
        if before := [e.category for e in self._omitted([]) if e.category in left_out]:
            question = f"You left out {some(list(map(_spaced, before)), 14)}. Is that still meant?"
            if not prompts.confirm(question, default=True):
                left_out = [name for name in left_out if name not in before]
        settled = set(left_out)
        while omitted := next(iter(self._omitted(list(settled))), None):
            count = len(self.chosen)
            with suppress(Back):
                if self._is_meant(omitted):
                    left_out.append(omitted.category)
            if omitted.category in left_out or len(self.chosen) > count:
                settled.add(omitted.category)
        covered = set(self.adviser.categories()) - {each.category for each in self._omitted([])}
        return [name for name in left_out if name not in covered]

    def _omitted(self, settled: Sequence[str]) -> list[Omitted]:
        return [each for each in self.adviser.omitted(self._offers) if each.category not in settled]

    def _is_meant(self, omitted: Omitted) -> bool:
        name = _spaced(omitted.category)
        tell("")
        tell((f"No seed covers {name}", "bold"), f", found in {some(omitted.columns, 5)}.")
        article = f" (GDPR Art. {omitted.article})" if omitted.article else ""
        tell(f"{omitted.description}{article}", margin="  ")
        steps: list[tuple[str, Callable[[], None] | None]] = [(f"Yes, leave {name} out", None)]
        if suggested := list(filter(self._is_new, omitted.suggested)):
            steps.append(("No, choose from suggested seeds", lambda: self._choose(suggested)))
        steps.append(("No, build a seed", self._build))
        if step := prompts.pick("Is that meant?", steps, back=None):
            step()
        return step is None


def _counted(offer: Offer) -> str:
    return f"{offer.text}  ({offer.share})"


def _spaced(category: str | None) -> str:
    return (category or "").replace("_", " ")
