"""What all settings share: reading values that arrive as text, and plain messages for bad ones."""

import contextlib
import re
from collections.abc import Iterator, Mapping
from typing import Annotated, Any, TypeVar, get_args

import numpy as np
from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, ValidationError, model_validator

from ..errors import InputError, did_you_mean

T = TypeVar("T")


def _split_range(value: Any) -> Any:
    """Accept (2, 10), a lone value, or text such as "2-10", "2,10" and "[2, 10]"."""
    if isinstance(value, str):
        value = re.split(r"\s*(?:,|:|\.\.|(?<=\d)\s*-)\s*", value.strip("[]() "))
    ends = list(value) if isinstance(value, list | tuple) else [value]
    if len(ends) not in (1, 2):
        raise ValueError("give a lowest and a highest value, such as [2, 10]")
    return ends[0], ends[-1]


def _ordered(ends: tuple[Any, Any]) -> tuple[Any, Any]:
    if ends[0] > ends[1]:
        raise ValueError("the lowest value comes first")
    return ends


Range = Annotated[tuple[T, T], BeforeValidator(_split_range), AfterValidator(_ordered)]


class Settings(BaseModel):
    """A frozen group of settings, each documented by the string under it."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, use_attribute_docstrings=True)

    @model_validator(mode="before")
    @classmethod
    def _plain_values(cls, given: Any) -> Any:
        if not isinstance(given, Mapping):
            return given
        return {name: cls._plain(name, value) for name, value in given.items()}

    @classmethod
    def _plain(cls, name: str, value: Any) -> Any:
        if isinstance(value, np.generic | np.ndarray):
            value = value.tolist()
        kind = cls.model_fields[name].annotation
        if isinstance(value, bool) and kind is not bool:
            return str(value).lower()  # so that true is refused, where pydantic would read it as 1
        if isinstance(value, str) and value.lower() in ("", "none") and type(None) in get_args(kind):
            return None
        if value is None and "none" in get_args(kind):
            return "none"  # papermill turns the word None into the object
        return value


def not_allowed(name: str, value: Any, reason: str) -> InputError:
    """The error for a bad value of a setting."""
    stop = "" if reason.endswith((".", "?")) else "."
    return InputError(f"{name} = {value!r} is not allowed: {reason}{stop}")


@contextlib.contextmanager
def explained(prefix: str = "") -> Iterator[None]:
    """Within this, pydantic's refusal becomes an `InputError`. `prefix` goes before each setting's name."""
    try:
        yield
    except ValidationError as error:
        raise _explain(error, prefix) from None


def _explain(error: ValidationError, prefix: str) -> InputError:
    """Turn pydantic's report into a line for each bad setting."""
    lines: dict[str, str] = {}
    for problem in error.errors():
        reason = problem["msg"].removeprefix("Value error, ").replace("Input should", "it must")
        if not problem["loc"]:
            return InputError(f"{prefix.rstrip('.')}: {reason}" if prefix else reason)
        name, value = f"{prefix}{problem['loc'][0]}", problem["input"]
        hint = ""
        if problem["type"] == "literal_error":
            hint = did_you_mean(str(value), re.findall(r"'([^']+)'", reason))
        elif problem["type"].endswith("too_short"):
            reason = "it must not be empty"
        elif problem["type"].endswith("_parsing") and re.fullmatch(r"-?\d+,\d+", str(value)):
            hint = " Write a decimal point, and no comma."
        lines.setdefault(name, f"{not_allowed(name, value, reason)}{hint}")
    return InputError("\n".join(lines.values()))
