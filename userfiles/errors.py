"""The one kind of error that is shown without a traceback."""


class MendableError(Exception):
    """A file, a warehouse or a query cannot be used. The message says why, and what to do."""
