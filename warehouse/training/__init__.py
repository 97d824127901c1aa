"""Point-in-time tables for modelling, and the manifests that make them again."""
