"""What the library raises and warns."""


class InputError(ValueError):
    """The input cannot be used. The message names the cause and the way out."""


class RecoveryWarning(UserWarning):
    """The solver runs, but the data cannot determine part of the answer."""
