"""Why no safe copy can be made by dropping columns, and what to do about it."""

from collections.abc import Collection, Sequence

from parborist.protection.dropping import Leak
from parborist.protection.needs import Needs
from parborist.query.text import listed
from parborist.scanning.questions import Question


def impossible(
    stuck: Sequence[Leak], questions: Sequence[Question], needs: Needs, keep: Collection[str]
) -> str:
    leak = min(stuck, key=lambda each: len(each.columns))
    secret = questions[int(leak.seed[1:]) - 1].seed.english()
    if not leak.columns:
        return f"The seed ({secret}) reads no column, so dropping none can hide it. Use --by rows."
    kept = sorted({c for name in leak.columns for c in needs.of(name) if c in keep})
    counts = [f"the number of rows in {name[:-2]}" for name in leak.columns if name[-2:] == ".*"]
    names = listed(sorted(counts) + sorted(name for name in leak.columns if name[-2:] != ".*"))
    how = f"the seed ({secret}) can be read from {names}"
    if leak.finding:
        how = f"the query ({leak.finding.text}) gives away the seed ({secret}) with only {names}"
    cure = f", which --keep keeps. Let {listed(kept, 'or')} go, or try --by rows."
    if not kept:
        cure = ", which no dropped column hides. Try --by rows."
    return f"No safe copy can be made, and nothing was written: {how}{cure}"
