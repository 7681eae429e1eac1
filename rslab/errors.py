"""The error that both command lines report without a traceback."""


class UserError(Exception):
    """A mistake in how rslab was used. The message is one line that says what to do."""
