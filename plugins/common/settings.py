"""Checks on a plugin's settings, so that a wrong value is refused before any page is read."""

from collections.abc import Collection

from sigindex.errors import UsageError


def within(name: str, value: float, low: float, high: float) -> None:
    if not low <= value <= high:
        raise UsageError(f"The setting {name} must be from {low} to {high}, not {value}.")


def one_of(name: str, value: str, choices: Collection[str]) -> None:
    if value not in choices:
        raise UsageError(f"The setting {name} must be one of {', '.join(choices)}, not {value!r}.")
