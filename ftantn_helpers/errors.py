"""How bad input is reported."""

import sys
import warnings
from collections.abc import Collection, Iterable
from difflib import get_close_matches
from typing import Any


class InputError(ValueError):
    """A setting, file or plan that cannot be used. The message names the cause and the mend."""


class InputWarning(UserWarning):
    """Input that was used, but perhaps not as its author expects."""


def warn(*messages: str) -> None:
    """Give each message as an `InputWarning`, from the line of the user's own code that led to it."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").startswith(f"{__package__}."):
        frame, level = frame.f_back, level + 1
    for message in messages:
        warnings.warn(message, InputWarning, stacklevel=level)


def quietly() -> warnings.catch_warnings:
    """A `with` block that gives no `InputWarning`, for work whose warnings are given elsewhere."""
    return warnings.catch_warnings(action="ignore", category=InputWarning)


def did_you_mean(word: str, known: Iterable[str]) -> str:
    """Return " Did you mean 'x'?" for the known name nearest to `word`, or "" if none is near."""
    by_lower = {name.lower(): name for name in known}
    word = word.lower()
    near = get_close_matches(word, by_lower, n=1) or [name for name in by_lower if word and word in name]
    return f" Did you mean {by_lower[near[0]]!r}?" if near else ""


def check_choice(name: str, value: Any, choices: Collection[str]) -> None:
    """Refuse a value that is none of some choices."""
    if value not in list(choices):
        hint = did_you_mean(str(value), choices)
        raise InputError(f"{name} = {value!r} is not one of {', '.join(choices)}.{hint}")


def unknown_setting(name: str, known: Collection[str], dotted: Collection[str]) -> InputError:
    """The error for a name that is no setting. A layer's setting of that very name is suggested first."""
    exact = [other for other in dotted if other.endswith(f".{name}")]
    hint = did_you_mean(name, exact[:1]) or did_you_mean(name, known) or did_you_mean(name, dotted)
    return InputError(f"There is no setting {name!r}.{hint}")


def counted(n: int, noun: str, plural: str = "s") -> str:
    """A number with its noun, as in "1 step" or "1,440 steps"."""
    return f"{n:,} {noun}{plural * (n != 1)}"
