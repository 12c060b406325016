"""The exceptions and the warning of the public interface."""

from typing import Any


class CadrootsError(Exception):
    """Base of every error that cadroots raises on purpose."""


class InputError(CadrootsError, ValueError):
    """An argument cannot be used. The message names the argument and the cause."""


class BudgetExceeded(CadrootsError):
    """A query ran out of time or boxes.

    `partial` is a result of the query's usual type. It holds what was found, and in its
    `unvisited` field what was not searched.
    """

    def __init__(self, message: str, partial: Any = None) -> None:
        super().__init__(message)
        self.partial = partial


class GeometryWarning(UserWarning):
    """Part of the input is not geometry that cadroots handles, and was left out."""
