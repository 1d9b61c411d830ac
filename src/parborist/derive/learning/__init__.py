"""Guided ANDs, value sets and unions: built on some units and scored on the others."""
