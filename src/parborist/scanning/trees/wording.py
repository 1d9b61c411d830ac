"""What a tree holds, for the person who is about to hand it out."""

import shlex

from parborist.query.text import counted
from parborist.report.wording import some
from parborist.scanning.trees.model import Tree

MOST_NAMED = 12


def summary(tree: Tree, path: str) -> list[str]:
    columns = counted(sum(len(table.columns) for table in tree.tables), "column")
    lines = [f"Saved {path}: a tree of depth {tree.depth} on {columns}.", ""]
    for table in tree.tables:
        lines.append(f"  {table.name}: {some([c.name for c in table.columns], MOST_NAMED)}")
    lines += [f"  attribute {each.name} = {each.expression}" for each in tree.attributes]
    lines += [f"  link {link}" for link in tree.links]
    if keys := [*tree.unit.per, *[f"{tree.unit.window} window"] * bool(tree.unit.window)]:
        lines.append(f"  a unit for each {some(keys, MOST_NAMED)}")
    return [
        *lines,
        "",
        "It holds these names and their types, and no value from the data. Each owner runs:",
        f"  parborist scan THEIR_DATA --tree {shlex.quote(path)} --seed THEIR_SECRET",
    ]
