"""What each kind of page shows: a query and a chart, or a query and a table."""
