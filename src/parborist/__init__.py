"""Find the queries that give a secret away."""

from parborist.errors import ParboristError

__all__ = ["ParboristError"]
