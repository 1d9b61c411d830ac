"""Labelling live events, while the findings follow the data."""
