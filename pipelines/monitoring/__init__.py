"""Monitoring grows file by file: each is measured alone, stored as sums, and pooled."""
