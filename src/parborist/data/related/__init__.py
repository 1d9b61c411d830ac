"""How tables hang together: links, groups, and the rows that they attach to a unit."""
