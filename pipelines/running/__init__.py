"""Running many recordings: what needs doing, doing it in isolation, and publishing."""
