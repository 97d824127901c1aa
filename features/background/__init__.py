"""The ongoing EEG, measured five minutes at a time on a fixed montage and at a fixed rate."""
