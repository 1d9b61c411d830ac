"""Direct identifiers, and the smallest sets of columns that single rows out."""

from parborist.identifiers.finding import find_identifiers
from parborist.identifiers.model import IdentifierReport

__all__ = ["IdentifierReport", "find_identifiers"]
