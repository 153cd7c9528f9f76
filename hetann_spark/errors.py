"""The errors that a user can mend. Each message says what was found, where, and what to do."""


class HetannError(Exception):
    """Base class of every error that this package raises on purpose."""


class SettingsError(HetannError, ValueError):
    """A setting or argument is unknown, out of range or in conflict with another."""


class InputError(HetannError, ValueError):
    """An input is missing, unreadable or malformed."""


class OutputError(HetannError):
    """A result cannot be written where it was asked for."""
