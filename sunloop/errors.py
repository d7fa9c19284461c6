"""Errors that a user can act on."""

from pathlib import Path


class InputError(ValueError):
    """A file, key or option is wrong. The message names it, the cause and the remedy."""


def place(path: Path | str, line: int | None = None) -> str:
    return f"{path}, line {line}" if line else str(path)
