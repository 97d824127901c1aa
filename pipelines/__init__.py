"""Finding and reading recordings, processing one, running many, and Dagster on top."""
