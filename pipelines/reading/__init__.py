"""Readers for recordings, their BIDS sidecars and stimulus logs."""
