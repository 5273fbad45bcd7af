"""Calling a reader's own physics, and refusing what no physics could return."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..errors import InputError
from ..geometry import Array

_RETURNS = {  # what each setting's function gives, and the lowest and highest that this can be
    "path_loss": ("a loss in dB, of 0 or more", 0.0, np.inf),
    "antenna_pattern": ("a fraction of Gt (not dB), from 0 to about 1", 0.0, 10.0),
    "spectral_efficiency": ("bit/s/Hz", 0.0, 1e6),
    "demand_mbps": ("Mbps, from 0 to 1,000,000, at every latitude, longitude and time", 0.0, 1e6),
}


def call_own(setting: str, function: Callable[..., Any], values: ArrayLike, *more: Any) -> Array:
    """`function` of every value. It is given a flat copy, and must return as many numbers."""
    given = np.asarray(values, dtype=float)
    if not given.size:
        return given
    what, lowest, highest = _RETURNS[setting]
    name = f"{setting} = {getattr(function, '__name__', type(function).__name__)}"
    try:
        with np.errstate(all="ignore"):  # np.where computes both its branches, and the result is checked
            found = np.asarray(function(given.flatten(), *more))
    except Exception as error:
        raise InputError(
            f"{name} failed with {type(error).__name__}: {error}. It is given a NumPy array of many values."
        ) from error
    if found.dtype.kind not in "fiub":
        raise InputError(f"{name} returned {found.ravel()[:1].tolist()}, and must return {what}.")
    if found.shape != (given.size,) and (found.ndim or setting != "demand_mbps"):
        raise InputError(
            f"{name} was given an array of shape {(given.size,)}, and returned shape {found.shape}. "
            "Return one number for each value; for a constant, use np.full_like."
        )
    found = np.broadcast_to(found, given.size)  # a demand may depend on the time alone
    if (bad := np.flatnonzero(~((found >= lowest) & (found <= highest)))).size:
        value = "NaN" if np.isnan(found[bad[0]]) else f"{found[bad[0]]:g}"
        raise InputError(f"{name} returned {value} at {given.flat[bad[0]]:g}, and must return {what}.")
    return found.astype(float).reshape(given.shape)
