"""The charts. Each takes rows (a frame, or a named data set) and a style."""
