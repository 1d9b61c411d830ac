"""Acting on findings: labelling the data, and making a copy that is safe to share."""
