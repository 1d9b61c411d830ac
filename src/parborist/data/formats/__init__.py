"""Each file format, and frames, as raw batches."""
