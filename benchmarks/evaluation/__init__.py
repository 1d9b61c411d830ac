"""The paper's experiments, repeated. docs/evaluation.md states the method and the figures."""
