"""Faults in what users bring, as opposed to faults in this program."""

FOR_BACKGROUND = "For its background EEG alone, ingest the file with --paradigm rest."


class RecordingError(ValueError):
    """A recording cannot be processed. The message becomes its `reason`."""


class ParadigmError(ValueError):
    """A paradigm or override file is not valid."""
