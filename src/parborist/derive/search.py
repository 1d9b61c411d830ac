"""The search for one seed, from its units to its findings."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import islice

from parborist.derive.columns import ColumnSets, restates
from parborist.derive.counter import ALL_FOLDS, Counter
from parborist.derive.encoding import encode
from parborist.derive.explaining import explain
from parborist.derive.growing import Grower
from parborist.derive.judging import Candidate, Judge
from parborist.derive.learning.proposals import Learner
from parborist.derive.listing import Listing
from parborist.derive.misses import near_misses, strongest_and
from parborist.derive.options import Budget, SearchOptions
from parborist.derive.sides import sides_of
from parborist.derive.striking import strike
from parborist.derive.tree import OverBudgetError
from parborist.derive.vocabulary import vocabulary
from parborist.query.attribute import Attribute
from parborist.query.pairs import Pair
from parborist.query.query import Query
from parborist.stats.chance import combinations
from parborist.stats.verdict import CHANCE

GROWING_WORK = 3e9
LEAST_QUERIES = 15_000
"""However many units there are, the default budget pays for counting this many queries."""
MOST_BITSET_BYTES = 2 << 30
MOST_REDUNDANT = 20_000


@dataclass(frozen=True)
class Target:
    """A seed as the search sees it.

    attributes: those that findings may use.
    columns: the seed's own, of which a finding must leave out one.
    pairs: the parts of the seed's condition that are pairs, to strike around.
    simulated: the owner's model-made units.
    bitset_bytes: the memory that the counter has for bitsets, if not one machine's.
    """

    counter: Counter
    attributes: Sequence[Attribute]
    columns: Sequence[str]
    pairs: Sequence[Pair] = ()
    simulated: Counter | None = None
    bitset_bytes: float | None = None


@dataclass(frozen=True)
class Derived:
    """The outcome. `explained` and `redundant` map a query to the listed one that stands for it."""

    matches: int
    listed: list[Candidate]
    explained: dict[Candidate, Candidate]
    redundant: dict[Candidate, Candidate]
    near_misses: list[Candidate]
    exhaustive_depth: int
    reached_depth: int
    queries: int
    warnings: list[str] = field(default_factory=list)


def derive(target: Target, options: SearchOptions) -> Derived:
    """Find the queries that reveal a seed, which must hold for some units but not all."""
    counter, clock = target.counter, Budget.of(options, 0, options.seconds)
    attributes = [
        each
        for each in target.attributes
        if len(each.columns) <= options.depth and not restates([each], target.columns)
    ]
    options.progress("listing the pairs to try")
    sample = counter.sample()
    encoded = [encode(sample.frame, attribute) for attribute in attributes]
    sides = sides_of(counter.units, counter.matches, options.alpha)
    words = vocabulary(encoded, sample, sides, options.functions)
    seed_pairs = [
        p for p in target.pairs if p.attribute in attributes and p.function in options.functions
    ]
    pairs = list(dict.fromkeys([*seed_pairs, *words.pairs]))
    judge = Judge(options, combinations(words.sizes, options.depth), target.simulated)
    listing = Listing(sample, ColumnSets(attributes, target.columns), options.min_gain)

    learner = Learner(encoded, sample, counter, judge, target.columns)
    learned = learner.learn()
    warnings = []
    if not learner.finished:
        warnings.append("the budget ended before every way round its findings' columns was tried")
    room = target.bitset_bytes or MOST_BITSET_BYTES
    if len(pairs) * counter.units // 8 > room and not options.exhaustive:
        warnings.append("the data is too large to search all ANDs of pairs; exclude some columns")
        outcome = _singles_only(counter, pairs, judge, listing, learned)
    else:
        grower = Grower(counter, pairs, sides, judge, listing)
        seconds = None if options.seconds is None else clock.seconds
        work = max(GROWING_WORK, LEAST_QUERIES * counter.units / 64)
        outcome = _search(grower, learner, learned, seed_pairs, Budget.of(options, work, seconds))
        if options.exhaustive and not listing.listed:
            options.progress("looking for the nearest miss")
            outcome.scored += strongest_and(grower, encoded, Budget(work))
        if options.all:
            budget = Budget.of(options, 4 * work, options.seconds)
            outcome.redundant = _redundant(grower, outcome, budget, warnings)

    settled = any(each.score.rank > CHANCE for each in listing.listed)
    depths = (len(each.query.columns) for each in [*outcome.scored, *listing.listed])
    return Derived(
        matches=counter.matches,
        listed=listing.listed,
        explained=explain(listing.listed, sample),
        redundant=outcome.redundant,
        near_misses=[] if settled else near_misses(outcome.scored),
        exhaustive_depth=outcome.depth,
        reached_depth=max(outcome.depth, learner.depth, *depths),
        queries=outcome.counted + learner.tried,
        warnings=warnings,
    )


@dataclass
class _Outcome:
    """The exhaustive depth, the number of ANDs counted, and queries that may be near misses."""

    depth: int
    counted: int
    scored: list[Candidate]
    redundant: dict[Candidate, Candidate] = field(default_factory=dict)


def _search(
    grower: Grower,
    learner: Learner,
    learned: list[Candidate],
    seed_pairs: Sequence[Pair],
    budget: Budget,
) -> _Outcome:
    """List level by level, learned queries in their turn, then strike and list what is left."""
    options, listing, known = grower.judge.options, grower.listing, set(grower.pairs)
    waiting = learned
    for level in range(1, options.depth + 1):
        if grower.exhausted or (level > 1 and not grower.affordable(budget)):
            break
        options.progress(f"searching every AND of {level} (of up to {options.depth})")
        found = grower.grow(budget)
        if grower.depth < level:
            waiting = [*found, *waiting]
            break
        waiting = [*waiting, *learner.refine(found)]
        due = [each for each in waiting if len(each.query.columns) <= level]
        waiting = [each for each in waiting if len(each.query.columns) > level]
        # A learned AND that the level itself covers is better scored on all units.
        listing.add([*found, *(each for each in due if not _among(each.query, known))])
    depth = options.depth if grower.exhausted else grower.depth
    struck: list[Candidate] = []
    counted = 0
    if len(seed_pairs) > 1 and depth <= min(len(seed_pairs), options.depth - 1):
        options.progress("striking around the seed")
        struck, counted = strike(grower, seed_pairs)
    listing.add([*struck, *waiting])
    listing.finish()
    scored = [
        grower.judge.query(each.query, each.counts)
        if _among(each.query, known) and len(each.query.pairs) <= depth
        else each
        for each in learned
    ]
    return _Outcome(depth, grower.counted + counted, [*scored, *struck, *grower.nearest()])


def _singles_only(
    counter: Counter, pairs: list[Pair], judge: Judge, listing: Listing, learned: list[Candidate]
) -> _Outcome:
    singles = [Query.of([pair]) for pair in pairs]
    tables = counter.tables([(query, ALL_FOLDS) for query in singles])
    scored = [*map(judge.query, singles, tables), *learned]
    listing.add(scored)
    listing.finish()
    return _Outcome(1, len(pairs), scored)


def _among(query: Query, pairs: set[Pair]) -> bool:
    plain = len(query.branches) == 1 and len(query.pairs) <= len(query.columns)
    return plain and pairs.issuperset(query.pairs)


def _redundant(
    grower: Grower, outcome: _Outcome, budget: Budget, warnings: list[str]
) -> dict[Candidate, Candidate]:
    """The revealing queries that aren't listed, from a second pass that skips nothing."""
    listing, options = grower.listing, grower.judge.options
    options.progress("gathering the redundant queries")
    found: list[Candidate] = []
    try:
        for candidate in islice(grower.every_revealing(outcome.depth, budget), MOST_REDUNDANT + 1):
            found.append(candidate)
        whole = len(found) <= MOST_REDUNDANT
    except OverBudgetError:
        whole = False
    if not whole:
        warnings.append(f"--all shows only the simplest {len(found):,} redundant queries")
    seen = {each.query.identity for each in listing.listed}
    redundant = {}
    for candidate in [*found, *outcome.scored]:
        if candidate.score.verdict and candidate.query.identity not in seen:
            seen.add(candidate.query.identity)
            columns = set(candidate.query.columns)
            simpler = (each for each in listing.listed if columns.issuperset(each.query.columns))
            by = listing.stand_in(candidate)
            if by := by or max(simpler, key=lambda each: each.score.strength, default=None):
                redundant[candidate] = by
    return redundant
