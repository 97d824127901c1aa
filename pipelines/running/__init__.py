"""Running many recordings: what needs doing, doing it in isolation, and publishing."""

DEFAULT_TIMEOUT_S = 1800
