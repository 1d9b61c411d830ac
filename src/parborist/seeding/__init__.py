"""Seeds for owners who have none: the catalogue, what it detects, and the seeds it suggests."""
