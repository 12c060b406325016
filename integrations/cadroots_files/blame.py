"""Puts the place in a file in front of an error's cause."""

from collections.abc import Iterator
from contextlib import contextmanager

from cadroots import InputError


@contextmanager
def blaming(place: object) -> Iterator[None]:
    """Name `place`, by its `str`, in any `InputError`."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None
