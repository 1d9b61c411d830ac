"""Pairs and queries; SQL in, SQL and English out."""
