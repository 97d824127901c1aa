"""Averaged waves and what is measured on them."""
