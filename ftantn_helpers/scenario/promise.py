"""The setting `service`: what each user is promised."""

from collections.abc import Mapping
from typing import Any

from pydantic import Field

from ..errors import InputError, unknown_setting
from .columns import pairs_in
from .fields import Settings, explained, not_allowed

_FORM = "give a table such as {mbps = 50, round_trip_ms = 50, time = 0.99}, or mbps=50,time=0.99"


class Promise(Settings):
    """The parts of `service`. A part that is left out is not promised, but a user always needs some rate."""

    mbps: float | None = Field(None, gt=0, le=1e6)
    """The least downlink rate."""
    uplink_mbps: float | None = Field(None, gt=0, le=1e6)
    """The least uplink rate. It turns `uplink` on."""
    round_trip_ms: float | None = Field(None, gt=0)
    """The longest round trip to a gateway."""
    time: float = Field(1.0, gt=0, le=1)
    """The share of the steps, such as 0.99, in which all the other parts must hold together."""

    def steps_for(self, n_failures: float) -> int:
        """The length of a run in which `time` allows so many failed steps. A `time` of 1 counts as 0.99."""
        return round(n_failures / (1 - self.time or 0.01))


def change_promise(before: Any, changes: Mapping[str, Any]) -> dict[str, Any]:
    """The settings that follow if `changes` gives `service`, as a table or its text, or a part of it."""
    parts = {name.removeprefix("service."): changes[name] for name in changes if name.startswith("service.")}
    whole = changes.get("service", before)
    if str(whole).lower() in ("none", ""):
        if not parts:
            return {"service": None}
        whole = {}
    try:
        parts = dict(pairs_in(whole) if isinstance(whole, str) else whole) | parts
    except (ValueError, TypeError):
        raise not_allowed("service", whole, _FORM) from None
    for name in parts.keys() - Promise.model_fields.keys():
        raise unknown_setting(f"service.{name}", [f"service.{part}" for part in Promise.model_fields], [])
    with explained("service."):
        service = Promise(**parts).model_dump(exclude_none=True)
    if "uplink_mbps" in service and str(changes.get("uplink")).lower() == "false":
        raise InputError("service.uplink_mbps needs uplink = true. Leave out one of the two.")
    return {"service": service} | ({"uplink": True} if "uplink_mbps" in service else {})
