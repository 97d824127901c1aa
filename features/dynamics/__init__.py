"""The whole-head response over time: GFP, AODEMR stages and oscillatory power."""
