"""The science: signals in, tidy rows out."""

# Part of every fingerprint. Raise it with any change that can alter a stored value.
ALGORITHM_VERSION = 3
