"""Comparing the two engines."""

import json
import warnings

import parborist
from parborist.report.codec import report_text


def plain(result):
    """A result as JSON would have it. Only the local engine names rare values, as Spark's says."""
    if isinstance(result, parborist.Report):
        return json.loads(report_text(result))
    if isinstance(result, dict):
        return {name: plain(each) for name, each in result.items()}
    if not hasattr(result, "quasi_identifiers"):
        return result.to_pylist()
    found = json.loads(result.to_json())
    for each in found["quasi_identifiers"]:
        del each["rare_values"]
    if found["settings"]["min_share"] == 1:  # Which pair of rows refutes a set is left to chance.
        del found["search"]["queries"]
    return found | {"warnings": [each for each in found["warnings"] if "rare values" not in each]}


def same(function, data, *arguments, **options):
    """The result on Spark, which must be the local engine's."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        local = function(data, *arguments, **options)
        spread = function(data, *arguments, engine="spark", **options)
    assert plain(spread) == plain(local)
    return spread
