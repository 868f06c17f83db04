"""The errors and warnings of the package."""


class InputError(ValueError):
    """Bad input. The message names the file or channel, the cause and the remedy."""


class InputWarning(UserWarning):
    """Input that was usable only in part. The message says what was left out."""
