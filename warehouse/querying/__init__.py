"""Reading the published database, and writing out results."""
