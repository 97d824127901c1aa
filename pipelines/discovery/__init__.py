"""From folders to recordings: which files belong together, whose they are, what to apply."""
