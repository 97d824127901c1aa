"""Table declarations, the Parquet store, publishing to DuckDB and querying."""
