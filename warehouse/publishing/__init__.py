"""From the store to warehouse.duckdb."""
