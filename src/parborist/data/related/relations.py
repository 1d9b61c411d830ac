"""The links of a dataset, and the units that they give."""

from collections.abc import Mapping, Sequence
from functools import cached_property

import pyarrow as pa

from parborist.data.dataset import Dataset
from parborist.data.frame import Frame
from parborist.data.related.fields import looked_up
from parborist.data.related.grouping import (
    WINDOW_START,
    Groups,
    make_groups,
    time_columns,
    window_seconds,
)
from parborist.data.related.inferring import connected, infer_links
from parborist.data.related.joining import Joiner
from parborist.data.related.links import (
    Link,
    declared_links,
    given_links,
    is_unique,
    named_columns,
    unlike,
)
from parborist.data.related.paths import Graph
from parborist.data.related.reaching import choose_routes
from parborist.data.related.routes import Route
from parborist.data.table import Table
from parborist.data.units import UnitOptions, Units, own_attributes
from parborist.errors import ParboristError
from parborist.query.attribute import Attribute
from parborist.query.text import counted, listed

NO_LINKS = "none"
MOST_NAMED = 12


class Relations:
    """Makes the units of a dataset, each kind once. `defined` holds users' attributes by table."""

    def __init__(
        self, dataset: Dataset, options: UnitOptions, defined: Mapping[str, Sequence[Attribute]]
    ) -> None:
        self.dataset, self.options, self.defined = dataset, options, defined
        self.seconds = None if options.window is None else window_seconds(options.window)
        self.times = time_columns(dataset, options.time)
        texts = [text for text in options.link if text.strip().lower() != NO_LINKS]
        self._given = given_links(dataset, texts)
        self._only_given = len(texts) < len(options.link)
        self._units: dict[tuple[object, ...], Units] = {}
        self._made_up = {f"{table}.{a.name}" for table, own in defined.items() for a in own}
        keys = [each for name in options.per for each in named_columns(dataset, name)]
        for name in map(".".join, [*keys, *(end for link in self._given for end in link.ends)]):
            if name in self._made_up:
                raise ParboristError(f"--per and --link take columns, and {name} is an attribute.")

    @cached_property
    def links(self) -> list[Link]:
        """Those given, those declared between other tables, and then the inferred."""
        if self._only_given:
            return self._given
        settled = [{link.table, link.other} for link in self._given]
        declared = [
            link
            for link in declared_links(self.dataset)
            if {link.table, link.other} not in settled and self._usable(link)
        ]
        known, names = [*self._given, *declared], self.dataset.names
        linked = connected(names[0], known)
        # A database that declares keys has said which of its tables are related.
        files = [name for name in names if self.dataset.entry(name).stored is None]
        if len(linked) == len(names) or (declared and not files):
            return known
        tables = [table for name in names if (table := self._readable(name))]
        inferred = infer_links(self.dataset, tables, known, self._made_up)
        if inferred:
            self.dataset.warnings.append(
                f"links were inferred from names and values: {listed(list(map(str, inferred)))}; "
                'replace one with --link "a.x = b.y", or all with --link none'
            )
        return [*known, *inferred]

    def adopt(self, links: Sequence[Link]) -> None:
        """Follow those of a seed's own joins that relate tables which are apart."""
        for link in links:
            if link.other not in connected(link.table, self.links) and self._usable(link):
                self.links = [*self.links, link]
                self._units.clear()

    def units(
        self,
        table: str,
        per: Sequence[str] = (),
        seconds: int | None = None,
        times: Mapping[str, str] | None = None,
    ) -> Units:
        """The rows of `table`, or with `per` or `seconds` the groups."""
        times = {**self.times, **(times or {})}
        key = table, tuple(per), seconds, tuple(times.items())
        if key not in self._units:
            groups = None
            if per or seconds:
                groups = make_groups(self.dataset, table, per, seconds, times, self.links)
            self._units[key] = self._made(Graph(self.dataset, self.links, times, table, groups))
        return self._units[key]

    def _made(self, graph: Graph) -> Units:
        dataset, table, groups = self.dataset, graph.table, graph.groups
        data = groups.data if groups else dataset.table(table).data
        if not data.num_rows:
            empty = (
                "No row has every key of a group" if groups else f"The table {table} has no rows"
            )
            raise ParboristError(f"{empty}, so there is nothing to scan.")
        if groups:
            attributes = _key_attributes(dataset, groups)
        else:
            attributes = own_attributes(dataset.table(table), self.defined.get(table, ()))
        joiner = Joiner(dataset, data)
        routes, left_out = choose_routes(graph, joiner)
        found: dict[Attribute, pa.Array] = {}
        for route in (each for each in routes if each.single):
            found |= looked_up(dataset, joiner.join(route), self.defined)
        frame = Frame(data).extended({each.name: values for each, values in found.items()})
        self._warn(graph, routes, left_out)
        hops = [hop for route in routes for hop in (*route.hops, *route.extras)]
        ends = {(hop.table, own.column) for hop in hops for own, _ in hop.on}
        ends |= {(hop.link.table, c) for hop in hops if hop.link for c in hop.link.columns}
        # A short cut between two tables that point to one key uses neither link's far end.
        pointing = {(t, c) for t, c in ends if not is_unique(dataset.table(t), (c,))}
        used = (k for k in self.links if ends.issuperset(k.ends) or pointing.intersection(k.ends))
        links = tuple(map(str, used))
        every = *attributes, *found
        return Units(dataset, table, every, frame, graph, tuple(routes), links, self.defined)

    def _warn(self, graph: Graph, routes: Sequence[Route], left_out: Sequence[Route]) -> None:
        hops = [hop for route in routes for hop in (*route.hops, *route.extras)]
        reached = {hop.table for hop in hops} | (set() if graph.groups else {graph.table})
        if left_out:
            reached |= {each.last.table for each in left_out}
            names = _some([each.name for each in left_out])
            self.dataset.warnings.append(
                f"not searched, as the links join too many rows: {names}; "
                "open fewer tables, or choose a smaller unit with --window"
            )
        near = {name for each in reached for name in connected(each, self.links)}
        unit = graph.groups.name if graph.groups else graph.table
        absent = [name for name in self.dataset.names if name not in reached]
        if far := [name for name in absent if name in near]:
            self.dataset.warnings.append(
                f"not searched, being too many links from {unit}: {_some(far)}; "
                "choose another main table with --table"
            )
        if unlinked := [name for name in absent if name not in near]:
            self.dataset.warnings.append(
                f"not searched, as they stayed unlinked from {unit}: {_some(unlinked)}; join them "
                'with --link "a.x = b.y", or by time with --window'
            )
        keys = [(h.table, own.column) for h in hops if h.link for own, _ in h.on]
        keys += [(h.link.table, name) for h in hops if h.link for name in h.link.columns]
        members = graph.groups.members if graph.groups else ()
        told = {(each.table, term.column) for each in members for term in each.terms.values()}
        for table, name in dict.fromkeys(each for each in keys if each not in told):
            if missing := self.dataset.table(table).missing(name):
                self.dataset.warnings.append(
                    f"{table}.{name} is missing in {counted(missing, 'row')}, which no link joins"
                )

    def _usable(self, link: Link) -> bool:
        if not (self._readable(link.table) and self._readable(link.other)):
            return False
        data = self.dataset.table(link.table).data
        if any(data[name].null_count == data.num_rows for name in link.columns):
            return False
        if problem := unlike(self.dataset, link):
            self.dataset.warnings.append(f"the link {link} was not followed, because {problem}")
        return not problem

    def _readable(self, name: str) -> Table | None:
        try:
            return self.dataset.table(name)
        except ParboristError as error:
            self.dataset.warnings.append(f"{name} could not be read, so it is unlinked. {error}")
            return None


def _some(names: Sequence[str]) -> str:
    more = [f"{len(names) - MOST_NAMED:,} more"] * (len(names) > MOST_NAMED)
    return listed([*names[:MOST_NAMED], *more])


def _key_attributes(dataset: Dataset, groups: Groups) -> list[Attribute]:
    """Each key counts as its column in the first table that has all of them."""
    maker, attributes = groups.makers[0], []
    for key, term in maker.terms.items():
        kind = dataset.table(maker.table).column(term.column).type
        kind = "timestamp" if key == WINDOW_START else kind
        read = (f"{maker.table}.{term.column}",)
        attributes.append(Attribute(key, kind, read))
    return attributes
