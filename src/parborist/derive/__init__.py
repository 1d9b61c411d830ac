"""Deriving the queries that reveal a seed: counting, growing, striking, learning, bypassing."""
