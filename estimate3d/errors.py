"""The errors that a user can meet. Anything else that escapes is a fault of ours."""

from __future__ import annotations

from .i18n import Words


class Estimate3dError(Exception):
    """The base of our errors. Its text names the cause and the remedy."""

    def __init__(self, message: Words) -> None:
        super().__init__(message)
        self.message = message


class InputError(Estimate3dError):
    """A file, a cell or a setting cannot be used."""


class ComputationError(Estimate3dError):
    """The input was read, but gives no result."""


class OutputError(Estimate3dError):
    """A result could not be written."""


class Cancelled(Estimate3dError):
    """The user stopped the run."""
