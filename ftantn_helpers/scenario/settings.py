"""The scenario: every setting of a study, checked when it is made."""

import contextlib
from collections.abc import Callable, Mapping
from datetime import UTC, datetime
from functools import cache
from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import AfterValidator, BeforeValidator, Field, PlainSerializer, WrapValidator

from ..errors import InputError, counted, did_you_mean, warn
from ..geometry import Array
from . import needs
from .changes import apply_changes, left_out, stated, under_radios
from .columns import Columns
from .design import Design, Shell
from .doubts import Doubt, find_doubts, given_subjects, subject
from .fields import Settings, explained
from .layer import Layer
from .needs import when
from .presets import preset_settings
from .sizes import check_each, check_totals
from .toml_file import read_toml
from .uplink import uplink_radio

PLANNERS = ("algorithm1", "fair", "steady", *needs.CELL_PLANNERS)
EFFICIENCIES = ("shannon", "attenuated", "dvb_s2x")


def _function_or(*names: str) -> BeforeValidator:
    """Accepts a Python function, one of `names`, or the text by which a saved run names its function."""

    def check(value: Any) -> Any:
        if callable(value) or value in (names or [None]) or str(value).startswith("function:"):
            return value
        choices = f"{' or '.join(map(repr, names))}, or " * bool(names)
        raise ValueError(f"it must be {choices}a Python function.{did_you_mean(str(value), names)}")

    return BeforeValidator(check)


def _function_name(value: Any) -> Any:
    name = getattr(value, "__qualname__", type(value).__qualname__)
    return f"function:{name}" if callable(value) else value


def _number_or_function(value: Any, check_number: Callable[[Any], Any]) -> Any:
    return value if callable(value) or str(value).startswith("function:") else check_number(value)


def _hourly(value: Any) -> Any:
    """Accepts the name of a shipped profile, or 24 numbers, which may come as text."""
    if value in (None, "mobile", "home_broadband"):
        return value
    with contextlib.suppress(TypeError, ValueError):
        shares = tuple(map(float, value.strip("[]() ").split(",") if isinstance(value, str) else value))
        if len(shares) == 24 and all(0 <= share <= 1e6 for share in shares):
            return shares
    raise ValueError("it must be 'mobile', 'home_broadband', or 24 numbers of 0 or more, one for each hour")


def _region_text(value: Any) -> Any:
    if isinstance(value, str) and value.lower() == "false":
        raise ValueError('YAML reads a bare NO as false. For Norway, write "NO" in quotes, or Norway')
    return str(value) if isinstance(value, Path) else value


def _no_number(value: Any) -> Any:
    if isinstance(value, int | float) or (isinstance(value, str) and value.replace(".", "").isdigit()):
        raise ValueError("write a date and time, such as 2026-04-27T12:00:00Z")
    return value


def _utc(time: datetime) -> datetime:
    return time.astimezone(UTC) if time.tzinfo else time.replace(tzinfo=UTC)


Function = str | Callable[..., Any]
_BY_NAME = PlainSerializer(_function_name)
Sharing = Literal["none", "equal", "max_min", "by_demand"]
_Mbps = Annotated[float, Field(gt=0, le=1e6)]
Instant = Annotated[datetime, BeforeValidator(_no_number), AfterValidator(_utc)]


class Scenario(Settings):
    """A study's settings: a preset, and whatever is changed from it.

    >>> Scenario(n_users=200, layers={"LEO": {"altitude_km": 550}}).layers["LEO"].altitude_km
    550.0

    Layer settings may also be dotted, as in `Scenario(**{"layers.LEO.altitude_km": 550})`.
    """

    preset: Literal["paper", "literal", "3gpp", "inferred", "broadband"] = "paper"
    """The named set of settings that the others start from."""
    n_users: int = Field(500, ge=1, le=100_000)
    """Users, N. A `users_file` without weights brings its own number."""
    n_steps: int = Field(24, ge=1, le=100_000)
    """Time steps, evenly spaced from the start."""
    duration_hours: Annotated[float, needs.TIME_COUNTS] = Field(24.0, gt=0, le=8784)
    """Simulated time. The last step is one interval before its end."""
    clock: Annotated[Literal["fixed", "jittered"] | None, needs.LONG_STEPS] = None
    """Take each step at the start of its interval, or at a random instant in it. `simulate` takes fixed."""
    n_realizations: int = Field(50, ge=1, le=10_000)
    """Independent draws of the users."""
    seed: int = Field(0, ge=0, lt=2**63)
    """Fixes every random number."""

    region: Annotated[str, BeforeValidator(_region_text), Field(min_length=1)] = "Canada"
    """A country, province or state by name, an ISO code, or a file of polygons, such as GeoJSON."""
    users_file: Path | None = None
    """A table or a map of users: fixed places, weighted places to sample from, or traces."""
    users_columns: Annotated[Columns, needs.USERS_FILE] = None
    """The heading or number of `users_file`'s lat, lon, weight, id, time, date, name and demand_mbps."""
    sampling: Literal["area", "latlon", "population"] = "area"
    """Place users evenly by area, evenly in latitude and longitude, or where people live."""
    urban_share: Annotated[float, needs.EVEN_USERS] = Field(0.0, ge=0, le=1)
    """Share of users who start in towns, by population. `sampling` places the rest."""
    mobility: Literal["kinematic", "steps", "still"] = "kinematic"
    """Users move by Eq. 3 with a speed limit, by the STEPS model, or not at all."""
    initial_speed_kmh: Annotated[float, needs.KINEMATIC, needs.TIME_TO_MOVE] = Field(30.0, ge=0, le=1000)
    """Eq. 3: each component of the first velocity is uniform within plus or minus this."""
    acceleration_kmh2: Annotated[float, needs.KINEMATIC, needs.TIME_TO_MOVE] = Field(2.0, ge=0, le=1000)
    """Eq. 3: standard deviation of each component of a user's constant acceleration, in km/h an hour."""
    speed_noise_kmh: Annotated[float, needs.KINEMATIC, needs.TIME_TO_MOVE] = Field(10.0, ge=0, le=1000)
    """Eq. 3: standard deviation that the noise adds to each component of velocity in one hour."""
    max_speed_kmh: Annotated[float, needs.MOVING, needs.TIME_TO_MOVE] = Field(100.0, gt=0, le=1000)
    """No user moves faster."""
    steps_zone_km: Annotated[float, needs.STEPS, needs.TIME_TO_MOVE] = Field(25.0, ge=0.1, le=2000)
    """STEPS: width of a zone."""
    steps_attraction: Annotated[float, needs.STEPS, needs.TIME_TO_MOVE] = Field(2.0, ge=0, le=20)
    """STEPS: exponent of the power law that keeps users near their preferred zone."""
    steps_stay_exponent: Annotated[float, needs.STEPS, needs.TIME_TO_MOVE] = Field(1.5, ge=0, le=20)
    """STEPS: exponent of the power law of the time spent in a zone."""

    start_time: Annotated[Instant | None, needs.DATES] = None
    """UTC time of the first step, for element sets and traces. Unset: the newest epoch, or the first fix."""
    greenwich_deg: Annotated[float, needs.ANY_WALKER] = Field(0.0, ge=-360, le=360)
    """Right ascension of Greenwich at the first step, for Walker layers."""
    earth_rotation: Annotated[bool, needs.ANY_WALKER, needs.LATER_STEPS] = True
    """Turn the Earth under Walker layers, at the sidereal rate."""
    layers: dict[str, Layer]
    """The layers, in serving order."""

    distance: Literal["slant", "ground"] = "slant"
    """Range in the path loss: the true one, or Eq. 5's ground distance (at least 1 km)."""
    serving_gain: Literal["pattern", "constant"] = "pattern"
    """Gain of a user's own beam: by the pattern, or Gt everywhere as in Eq. 7."""
    interferer_gain: Literal["pattern", "flat"] = "pattern"
    """Gain of other beams in Eq. 8: by the pattern, or a flat `interferer_rejection_db` below Gt."""
    interferer_rejection_db: Annotated[float, when("interferer_gain", "flat")] = Field(12.0, ge=0, le=300)
    """How far below Gt a flat interferer is."""
    excess_loss: Literal["fixed", "elevation", "itu", "itu_fades"] = "fixed"
    """The terms below; gas and scintillation by elevation; or ITU-R weather, steady or drawn at each step."""
    rain_loss_db: Annotated[float, needs.FIXED_LOSS] = Field(0.0, ge=0, le=200)
    """Rain term of a fixed excess loss."""
    cloud_loss_db: Annotated[float, needs.FIXED_LOSS] = Field(0.0, ge=0, le=200)
    """Cloud term of a fixed excess loss."""
    vapour_loss_db: Annotated[float, needs.FIXED_LOSS] = Field(0.2, ge=0, le=200)
    """Vapour term of a fixed excess loss."""
    itu_exceedance_percent: Annotated[float, when("excess_loss", "itu")] = Field(1.0, ge=0.001, le=50)
    """Share of a year in which the ITU-R loss is exceeded, at each user's own place."""
    excess_loss_on_interference: Annotated[bool, needs.SOME_LOSS] = False
    """Weaken interferers by the excess loss too. Eq. 8 does not."""
    shadowing: Literal["none", "line_of_sight", "clutter"] = "none"
    """TR 38.811 rural fading: none, every link in sight, or some links blocked by clutter."""
    bandwidth_sharing: Annotated[Sharing, needs.SHARED_BEAMS] = "none"
    """A user's part of the beam's band: all, an equal part, what evens the rates, or only what they need."""
    path_loss: Annotated[Function | None, _function_or(), _BY_NAME] = None
    """Your own function `(distance_km, frequency_ghz) -> dB`, in place of Eq. 4."""
    antenna_pattern: Annotated[Function | None, _function_or(), _BY_NAME, needs.PATTERN] = None
    """Your own function `(off_axis_deg) -> fraction of Gt`, in place of the dish's pattern on every layer."""
    spectral_efficiency: Annotated[Function, _function_or(*EFFICIENCIES), _BY_NAME] = "shannon"
    """From SINR to bit/s/Hz: Eq. 12, a real modem's share of it, DVB-S2X's table, or your own function."""
    link_margin_db: float = Field(0.0, ge=0, le=100)
    """Kept in reserve: the modem picks its rate, in both directions, as if the SINR were so much lower."""
    min_sinr_db: float | None = Field(None, ge=-100, le=100)
    """Below this a user gets no rate and no part of the band, and counts in `outage_share`."""
    interference_between_layers: Annotated[bool, needs.SHARED_BAND] = False
    """Let other layers' beams interfere, as far as their bands overlap. Eqs. 9 and 10 do not."""
    gateway_elevation_deg: float = Field(10.0, ge=0, le=90)
    """A gateway uses satellites this high or higher. With no `gateways_file`, one is assumed this high."""
    gateways_file: Path | None = None
    """The gateways' places, read like a `users_file`. A satellite then serves only while it can reach one."""
    gateways_columns: Annotated[Columns, needs.GATEWAYS] = None
    """Which columns of `gateways_file` hold lat and lon, by heading or by number."""
    gateway_gbps: Annotated[float | None, needs.GATEWAYS] = Field(None, gt=0, le=1e9)
    """All that one gateway can carry, in each direction. Unset means no limit."""
    uplink: bool = False
    """Also score the direction from the users to the satellites, on the same beams."""

    demand_mbps: Annotated[_Mbps | None, WrapValidator(_number_or_function), _BY_NAME] = None
    """What each user asks for: a number, or a function `(lat_deg, lon_deg, time_hours) -> Mbps`."""
    daily_profile: Annotated[str | tuple[float, ...] | None, BeforeValidator(_hourly), needs.DEMAND] = None
    """Multiplies the demand in each hour of local solar time: "mobile", "home_broadband", or 24 numbers."""
    traffic: Annotated[Literal["constant", "files"], needs.DEMAND] = "constant"
    """Bits arrive evenly, or in files at random (Poisson) times, with the same mean."""
    file_megabytes: Annotated[float, when("traffic", "files")] = Field(0.5, ge=0.001, le=1e6)
    """The size of each file. The default is that of 3GPP's FTP model 3."""
    buffer_s: Annotated[float, needs.DEMAND] = Field(0.0, ge=0, le=1e12)
    """The size of a user's queue, in seconds of their mean demand. Bits that do not fit are dropped."""
    hop_slots: Annotated[int, needs.SLOTS_DIFFER] = Field(1, ge=1, le=1_000_000)
    """Slots in a time step. The satellites stand still, and the planner is asked again in each slot."""

    planner: Annotated[Function, _function_or(*PLANNERS), _BY_NAME] = "algorithm1"
    """Who aims the beams: a built-in planner by name, or a Python function."""
    min_elevation_deg: float = Field(10.0, ge=-90, le=90)
    """The mask: a satellite must be this high for its users and its aim points. -90 removes it."""
    beams_per_satellite: int = Field(15, ge=1, le=10_000)
    """The most beams that a satellite can light, X (constraint 14b)."""
    users_per_beam: int = Field(20, ge=1, le=100_000)
    """The most users in one beam, Z (constraint 14c)."""
    covered_reset: Annotated[Literal["step", "realization"], needs.NEXT_STEP] = "step"
    """When the covered set is emptied. As printed, Algorithm 1 serves a user only once in a run."""
    clusterer: Annotated[Literal["compiled", "sklearn"], needs.CLUSTERS] = "compiled"
    """Our K-Means or scikit-learn's. They give the same labels, but for ties, as when users share places."""
    cluster_space: Annotated[Literal["auto", "latlon", "sphere"], needs.CLUSTERS] = "auto"
    """Cluster degrees of latitude and longitude, or unit vectors. Auto is degrees, except around a pole."""
    beam_count: Annotated[Literal["eq17", "one_per_satellite"], needs.CLUSTERS] = "eq17"
    """How many clusters a layer makes: Eq. 17's one for every Z users, or one for each of its satellites."""
    cluster_factor: Annotated[float, needs.CLUSTERS] = Field(1.0, gt=0, le=100)
    """Multiplies that number of clusters."""
    satellite_choice: Annotated[Literal["nearest", "first"], needs.CLUSTERS] = "nearest"
    """Which satellite in view with a free beam a cluster takes: Eq. 19's nearest, or the first by number."""
    fairness_alpha: Annotated[float, when("planner", "fair", "steady")] = Field(2.0, ge=0, le=10)
    """For the fair and steady planners: 0 seeks only throughput, and a higher value favours slow users."""

    service: dict[str, float] | None = None
    """The promise that `assured_share` judges: any of `mbps`, `uplink_mbps`, `round_trip_ms` and `time`."""
    jfi_over: Literal["all", "served"] = "all"
    """Who counts in Eq. 13: all N users, or only those served."""
    omega: float = Field(0.5, ge=0, le=1)
    """Weight of the rate in Eq. 15."""
    objective: Annotated[Literal["gbps", "normalised"], needs.RATE_COUNTS] = "gbps"
    """The rate in Eq. 15: in Gbps, or as a share of what N users would get at the centre of a clean beam."""
    engine: Literal["auto", "plain", "compiled"] = "auto"
    """The plain engine defines the model. Auto takes the compiled one for a large run of unedited code."""

    _left_out: tuple[str, ...] = ()  # layers that were given settings, but no place in the order
    _stated: frozenset[str] = frozenset()  # what was written out, even at the preset's value
    _settled: frozenset[str] = frozenset()  # subjects of doubts that need no more warnings

    def __init__(self, /, preset: str = "paper", **settings: Any) -> None:
        self._fill({"preset": preset, **preset_settings(str(preset))}, settings)

    def _fill(self, base: Mapping[str, Any], changes: Mapping[str, Any]) -> None:
        settings = apply_changes(base, changes, type(self).model_fields)
        with explained():
            self.__pydantic_validator__.validate_python(settings, self_instance=self)
        check_each(self)
        for name, layer in self.layers.items() if self.uplink else ():
            uplink_radio(layer, f"layers.{name}: ")
        self._left_out = left_out(base["layers"], changes, self.layers)
        self._stated = frozenset(stated(changes, type(self).model_fields))

    @classmethod
    def from_toml(cls, /, path: str | Path, **settings: Any) -> "Scenario":
        """Read a scenario file, whose paths are relative to the file, and apply `settings` on top."""
        return read_toml(cls, path, settings)

    def replace(self, /, **settings: Any) -> "Scenario":
        """A copy with some settings changed. A new `preset` keeps every setting that was given."""
        preset = settings.pop("preset", self.preset)
        radios, base = under_radios(settings), self
        values = self.flat() if radios or preset != self.preset else {}
        given = {name: value for name, value in values.items() if name in self._stated}
        if preset != self.preset:
            base = Scenario(preset, **(given | self.changes()))
        copy = Scenario.__new__(Scenario)
        copy._fill(dict(base), settings)
        copy._left_out += tuple(x for x in self._left_out if x not in (*copy.layers, *copy._left_out))
        copy._settled, copy._stated = self._settled, copy._stated | (self._stated - radios.keys())
        for name in sorted(given.keys() & radios.keys()):
            if given[name] not in (None, copy.flat().get(name)):
                cause = f"is not used: {radios[name]}, given later, replaces it. Give the two together."
                warn(f"{subject(name, given[name])} {cause}")
        return copy

    def _doubts(self) -> list[Doubt]:
        cause = "is not used. It counts only if layer_order lists it."
        return find_doubts(self) + [Doubt(f"layers.{name}", cause) for name in self._left_out]

    def doubts(self) -> list[str]:
        """A message for each given setting that does nothing here, or that describes nothing real."""
        return [" ".join(doubt) for doubt in self._doubts()]

    def warn_of_doubts(self, *, for_variants: bool = False) -> None:
        """Give each of `doubts` as an `InputWarning`, once for this scenario and its later copies.

        Use `for_variants` before trying variants that the user did not ask for. Copies then stay quiet about
        all that is given now, such as a `rain_loss_db` in a variant with another `excess_loss`.
        """
        for doubt in self._doubts():
            if doubt.subject not in self._settled:
                warn(" ".join(doubt))
                self._settled |= {doubt.subject}
        if for_variants:
            self._settled |= given_subjects(self)

    def check_size(self, n_users: int | None = None, *, searched: bool = False) -> None:
        """Refuse a run whose layers together would not fit in memory.

        `n_users` is the number that a users file gave. `searched` counts the largest design of a search.
        """
        check_totals(self, n_users or (0 if self.users_file else self.n_users), searched)

    def flat(self) -> dict[str, Any]:
        """Every setting under its dotted name."""
        settings = {name: value for name, value in self if name != "layers"}
        settings["layer_order"] = list(self.layers)
        for name, layer in self.layers.items():
            settings |= {f"layers.{name}.{field}": value for field, value in layer}
        return settings

    def changes(self) -> dict[str, Any]:
        """The settings that differ from the preset, under their dotted names."""
        base = _flat_preset(self.preset)
        return {name: value for name, value in self.flat().items() if name not in base or value != base[name]}

    def to_dict(self) -> dict[str, Any]:
        """Every setting as plain JSON values. `Scenario(**scenario.to_dict())` gives the scenario back."""
        return {**self.model_dump(mode="json"), "layer_order": list(self.layers)}

    @property
    def times_hours(self) -> Array:
        """When each step's interval begins, since the start."""
        return np.arange(self.n_steps) * (self.duration_hours / self.n_steps)

    @property
    def step_s(self) -> float:
        """The time from one step to the next."""
        return self.duration_hours * 3600 / self.n_steps

    @property
    def slot_s(self) -> float:
        """The length of each of a step's `hop_slots`."""
        return self.step_s / self.hop_slots

    @property
    def is_jittered(self) -> bool:
        """Whether each realization has instants of its own. Short steps need none, and get none."""
        return self.clock == "jittered" and self.step_s > needs.SHORT_STEP_S

    @property
    def designed_layers(self) -> list[str]:
        """Names of the layers that a design sets, in order."""
        return [name for name, layer in self.layers.items() if layer.is_designed]

    @property
    def design(self) -> Design:
        """The planes and satellites that the designed layers have now."""
        layers = (self.layers[name] for name in self.designed_layers)
        return Design(*(Shell(layer.planes or 0, layer.satellites_per_plane or 0) for layer in layers))

    @property
    def full_design(self) -> Design:
        """The design, with each altitude, inclination and phasing that is searched or is not the preset's."""
        preset = preset_settings(self.preset)["layers"]
        shells = []
        for name, shell in self.shells(self.design).items():
            layer = dict(self.layers[name])
            start = preset.get(name, layer)
            named = (f for f in Shell._field_defaults if layer[f"search_{f}"] or layer[f] != start.get(f))
            shells.append(shell._replace(**{field: layer[field] for field in named}))
        return Design(*shells)

    def shells(self, design: Design | str) -> dict[str, Shell]:
        """A design's shell for each designed layer."""
        design = design if isinstance(design, Design) else Design(design)
        names = self.designed_layers
        if len(design.shells) != len(names):
            raise InputError(
                f"design {str(design)!r} has {counted(len(design.shells), 'part')}, but the scenario designs "
                f"{counted(len(names), 'layer')}: {', '.join(names) or 'none'}. A design sets each Walker "
                "layer that has a search range."
            )
        return dict(zip(names, design.shells, strict=True))

    def with_design(self, design: Design | str) -> "Scenario":
        """A copy whose designed layers have the design's values."""
        return self.replace(layers={name: shell.settings() for name, shell in self.shells(design).items()})

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Scenario) and self.flat() == other.flat()  # so the serving order counts

    def __hash__(self) -> int:
        return hash(tuple(self.layers.items()))

    def __repr__(self) -> str:
        changes = (f", {name}={value!r}" for name, value in self.changes().items() if value is not None)
        return f"Scenario(preset={self.preset!r}{''.join(changes)})"

    __str__ = __repr__


@cache
def _flat_preset(preset: str) -> dict[str, Any]:
    return Scenario(preset).flat()


FUNCTION_SETTINGS = tuple(name for name, field in Scenario.model_fields.items() if _BY_NAME in field.metadata)
"""The settings that take a function of the user's."""
read_scenario = Scenario.from_toml  # the name under which it was first released
