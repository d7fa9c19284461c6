"""Errors that a user can act on."""

from pathlib import Path


class InputError(ValueError):
    """A file, key or option is wrong. The message names it, the cause and the remedy."""


class ClusterError(Exception):
    """A cluster is unreachable, or was lost."""


def check_seed(seed: int) -> None:
    if seed < 0:
        raise InputError(f"--seed: {seed} is negative. Use 0 or more.")


def check_range(option: str, value: float, low: float, high: float) -> None:
    if not low <= value <= high:
        raise InputError(f"{option}: {value:g} is outside {low:g} to {high:g}. Choose within that.")


def place(path: Path | str, line: int | None = None) -> str:
    return f"{path}, line {line}" if line else str(path)
