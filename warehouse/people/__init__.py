"""What is known about people: reading their tables, and keeping what was imported."""
