"""A design: the values that a search chooses, such as 9x15,7x3."""

import re
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, NamedTuple

from ..errors import InputError

_NUMBER = r"\d+(?:\.\d+)?(?:e-\d+)?"
_ORBIT = {  # each setting's form after an @, and the numbers that it takes
    "altitude_km": ("{}km", _NUMBER),
    "inclination_deg": ("{}deg", _NUMBER),
    "phasing": ("F{}", r"\d{1,9}"),
    "plane_spacing_deg": ("spacing{}", _NUMBER),
    "plane_offset_deg": ("offset{}", f"-?{_NUMBER}"),
    "eccentricity": ("e{}", _NUMBER),
    "perigee_argument_deg": ("perigee{}", f"-?{_NUMBER}"),
}
_SHELL = re.compile(
    r"(\d{1,9})[x×](\d{1,9})" + "".join(f"(?:@{form.format(f'({n})')})?" for form, n in _ORBIT.values()),
    re.IGNORECASE,
)


class _Walker(NamedTuple):
    planes: int
    satellites_per_plane: int
    altitude_km: float | None = None
    inclination_deg: float | None = None
    phasing: int | None = None


class Shell(_Walker):
    """One layer's part of a design. A value of None leaves the layer's own setting alone.

    It unpacks into a Walker shell's five values. As in `os.stat_result`, the others have only names.
    """

    plane_spacing_deg: float | None
    plane_offset_deg: float | None
    eccentricity: float | None
    perigee_argument_deg: float | None

    _fields = ("planes", "satellites_per_plane", *_ORBIT)  # type: ignore[assignment]
    _field_defaults = dict.fromkeys(_ORBIT)

    def __new__(cls, *values: Any, **named: Any) -> "Shell":
        others = dict.fromkeys(cls._fields[5:])
        others.update(zip(cls._fields[5:], values[5:], strict=len(values) > len(cls._fields)))
        others |= {name: named.pop(name) for name in others if name in named}
        shell = super().__new__(cls, *values[:5], **named)
        vars(shell).update(others)
        return shell

    @classmethod
    def _make(cls, values: Any) -> "Shell":  # type: ignore[override]
        return cls(*values)

    def _asdict(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in self._fields}

    def _replace(self, /, **changes: Any) -> "Shell":  # type: ignore[override]
        return Shell(**self._asdict() | changes)

    __replace__ = _replace  # type: ignore[assignment]

    def __setattr__(self, name: str, value: Any) -> None:
        raise AttributeError("A Shell cannot be changed.")

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, tuple):
            return NotImplemented
        named = vars(other) if isinstance(other, Shell) else dict.fromkeys(vars(self))
        return self[:] == other[:] and vars(self) == named

    def __ne__(self, other: object) -> bool:
        return not self == other

    __hash__ = tuple.__hash__

    def __repr__(self) -> str:
        others = "".join(f", {name}={value!r}" for name, value in vars(self).items() if value is not None)
        return f"Shell({', '.join(f'{name}={getattr(self, name)!r}' for name in _Walker._fields)}{others})"

    def __str__(self) -> str:
        values = self.settings()
        orbit = (form.format(f"{values[name]:.12g}") for name, (form, _) in _ORBIT.items() if name in values)
        return "@".join([f"{self.planes}x{self.satellites_per_plane}", *orbit])

    def settings(self) -> dict[str, float]:
        """The layer settings that this shell sets."""
        return {name: value for name, value in self._asdict().items() if value is not None}


@lru_cache(maxsize=4096)  # a sweep meets each shell many times
def _parse(text: str) -> Shell:
    match = _SHELL.fullmatch("".join(text.split()))
    if not match or 0 in (int(match[1]), int(match[2])):
        raise InputError(
            f"design: cannot read {text!r}. Write planes x satellites, each 1 or more, for every designed "
            "layer: 9x15,7x3, or with an orbit, 9x15@800km@86deg@F3,7x3. After those may come, in this "
            "order, @spacing31.6@offset16.4@e0.1@perigee270."
        )
    kinds = (int, int, float, float, int, float, float, float, float)
    return Shell(*(group and kind(group) for kind, group in zip(kinds, match.groups(), strict=True)))


@dataclass(frozen=True, init=False)
class Design:
    """One shell for each layer that has a search range, in serving order.

    `Design("9x15,7x3")`, `Design(9, 15, 7, 3)` and `Design((9, 15), (7, 3))` are the same design.
    """

    shells: tuple[Shell, ...]

    def __init__(self, *parts: "str | int | tuple | Design") -> None:
        if parts and not isinstance(parts[0], str | tuple | Design):
            parts = tuple("x".join(map(str, parts[i : i + 2])) for i in range(0, len(parts), 2))
        texts = [str(Shell(*p) if isinstance(p, tuple) and not isinstance(p, Shell) else p) for p in parts]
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
