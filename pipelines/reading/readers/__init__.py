"""A module for each format that needs more than MNE gives. Each has `read`."""
