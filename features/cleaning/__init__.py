"""From runs as recorded to one cleaned, continuous array."""
