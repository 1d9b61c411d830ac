"""The steps of `label` on Spark."""

import os
from typing import Any

from parborist.protection import labelling, reports
from parborist.protection.destination import Destination
from parborist.protection.on_spark.delivery import delivered
from parborist.protection.on_spark.marking import marked
from parborist.protection.searching import asked, questions_of
from parborist.scanning.on_spark import spark_scanner
from parborist.scanning.requests import Seeds
from parborist.spark.choice import Spark, refusal
from parborist.spark.frames import check_unused
from parborist.spark.sources import is_address
from parborist.spark.tables import Spread, open_spread


def label_on_spark(
    spark: Spark,
    data: Any,
    report: Any,
    seeds: list[Seeds],
    only: str | None,
    out: str | os.PathLike[str] | None,
    force: bool,
    options: dict[str, Any],
) -> Any:
    """As `label`. If `out` is an address, the executors write Parquet parts there."""
    address = str(out) if is_address(out) else None
    target = None
    if out is not None and address is None:
        target = Destination.of(out, force, data, report, [*options.values()])

    def check(spread: Spread) -> None:
        labelling.check_tables(spread.dataset, target)
        if address:
            check_unused(spread.cluster, address)

    if report is None:
        requests, chosen = asked(seeds, options, "Give a saved report with --report, or a secret")
        with spark_scanner(data, chosen, spark) as scanner:
            check(scanner.spread)
            report = scanner.report(questions_of(scanner, requests))
            chosen.search.progress("Labelling")
            found = marked(scanner.spread, report, only, chosen.reading)
            return delivered(data, scanner.spread, *found, address or target)
    report = reports.loaded(report)
    options.pop("progress", lambda step: None)("Labelling")
    if options.pop("attribute", options.pop("attributes", ())):
        raise refusal("call a Python function as an attribute", "Add its values as a column")
    reading = labelling.reading_for(report, options)
    with open_spread(data, reading, spark) as spread:
        check(spread)
        return delivered(data, spread, *marked(spread, report, only, reading), address or target)
