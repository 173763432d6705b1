"""The masked model and its ADMM. Knows nothing of files or video."""
