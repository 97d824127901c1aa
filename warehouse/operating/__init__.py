"""What an operator does: check, verify, prune and erase."""
