"""Coefficients, intervals and independence: pure functions on counts."""
