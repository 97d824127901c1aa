"""Dagster on top of the functions that `evokedb ingest` runs."""
