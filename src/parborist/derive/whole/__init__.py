"""Whole-column seeds: the sets of columns from which a secret column can be told."""
