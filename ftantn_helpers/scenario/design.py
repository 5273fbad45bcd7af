"""A design: the values that a search chooses, such as 9x15,7x3."""

import re
from dataclasses import dataclass
from typing import NamedTuple

from ..errors import InputError

_SHELL = re.compile(
    r"(\d{1,9})[x×](\d{1,9})(?:@(\d+(?:\.\d+)?)km)?(?:@(\d+(?:\.\d+)?)deg)?(?:@f(\d{1,9}))?", re.IGNORECASE
)


class Shell(NamedTuple):
    """One layer's part of a design. A value of None leaves the layer's own setting alone."""

    planes: int
    satellites_per_plane: int
    altitude_km: float | None = None
    inclination_deg: float | None = None
    phasing: int | None = None

    def __str__(self) -> str:
        forms = ("@{:.12g}km", "@{:.12g}deg", "@F{}")
        extras = (
            form.format(value) for form, value in zip(forms, self[2:], strict=True) if value is not None
        )
        return f"{self.planes}x{self.satellites_per_plane}" + "".join(extras)

    def settings(self) -> dict[str, float]:
        """The layer settings that this shell sets."""
        return {name: value for name, value in self._asdict().items() if value is not None}


def _parse(text: str) -> Shell:
    match = _SHELL.fullmatch("".join(text.split()))
    if not match or 0 in (int(match[1]), int(match[2])):
        raise InputError(
            f"design: cannot read {text!r}. Write planes x satellites, each 1 or more, for every designed "
            "layer: 9x15,7x3, or with an orbit, 9x15@800km@86deg@F3,7x3."
        )
    altitude, inclination = (None if group is None else float(group) for group in match.group(3, 4))
    return Shell(int(match[1]), int(match[2]), altitude, inclination, int(match[5]) if match[5] else None)


@dataclass(frozen=True, init=False)
class Design:
    """One shell for each layer that has a search range, in serving order.

    `Design("9x15,7x3")`, `Design(9, 15, 7, 3)` and `Design((9, 15), (7, 3))` are the same design.
    """

    shells: tuple[Shell, ...]

    def __init__(self, *parts: "str | int | tuple | Design") -> None:
        if parts and not isinstance(parts[0], str | tuple | Design):
            parts = tuple("x".join(map(str, parts[i : i + 2])) for i in range(0, len(parts), 2))
        texts = [str(Shell(*part)) if isinstance(part, tuple) else str(part) for part in parts]
        shells = tuple(_parse(piece) for text in texts if text for piece in text.split(","))
        object.__setattr__(self, "shells", shells)

    @property
    def n_satellites(self) -> int:
        """Satellites in the designed layers. Fixed layers are not counted."""
        return sum(shell.planes * shell.satellites_per_plane for shell in self.shells)

    def __str__(self) -> str:
        return ",".join(map(str, self.shells))

    def __repr__(self) -> str:
        return f"Design({str(self)!r})"
