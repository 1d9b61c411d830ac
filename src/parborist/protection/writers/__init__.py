"""One module for each format that a copy can be written in."""
