"""The errors and warnings of the package."""


class InputError(ValueError):
    """Bad input. The message says where the fault is, what it is and what to do."""


class InputWarning(UserWarning):
    """Input that was usable only in part. The message says what was left out."""
