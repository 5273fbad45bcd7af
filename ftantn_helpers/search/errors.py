"""The two ways in which a search can end without a design. The command line shows both as plain messages."""

from typing import TYPE_CHECKING

from ..errors import InputError

if TYPE_CHECKING:
    from .results import SearchResult


class InfeasibleError(InputError):
    """No design meets the request. `result` holds the trials, or None if that was known without any."""

    def __init__(self, message: str, result: "SearchResult | None" = None) -> None:
        super().__init__(message)
        self.result = result


class SaveError(InputError, OSError):
    """The output folder cannot be written, as when the disk is full. What was saved earlier is whole."""
