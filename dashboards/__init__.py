"""Altair charts and static pages, drawn from the published views."""
