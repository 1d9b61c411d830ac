"""The report as text for a terminal."""

from parborist.query.text import visible
from parborist.report.model import Report


def print_report(report: Report) -> None:
    """Print the report on stdout."""
    for seed in report.seeds:
        print(visible(f"{seed.text}: {seed.matches} units, {seed.search}"))
        for finding in [*seed.findings[:20], *seed.bypassed[:20], *seed.near_misses]:
            verdict = finding.reason or finding.verdict
            print(visible(f"  {finding.value:.3f} {finding.method} {verdict} {finding.text}"))
