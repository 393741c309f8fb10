"""The errors that users are meant to read."""

BUG_EXIT_CODE = 70
"""EX_SOFTWARE: a command met a fault of the tracker's own."""


class InputError(ValueError):
    """Something given from outside is wrong. The message names the cause and needs no traceback."""
