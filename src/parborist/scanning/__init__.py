"""A scan: from sources and seeds to a report."""
