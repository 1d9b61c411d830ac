"""Shareable trees: what to search, written once for many owners of like data."""
