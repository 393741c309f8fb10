"""The errors that users are meant to read."""


class InputError(ValueError):
    """Something given from outside is wrong. The message names the cause and needs no traceback."""
