"""What a search is asked to respect: a budget, floors on geometry and service, and a ceiling on delay."""

import math
from collections.abc import Callable
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
from pydantic import Field

from ..channel import round_trip_ms
from ..channel.uplink import uplink_of
from ..errors import InputError, warn
from ..geometry import Array, perigee_km
from ..scenario import Layer, Scenario
from ..scenario.fields import Settings, explained
from ..simulation import Engine
from .errors import InfeasibleError
from .scores import METRICS, SERVICE_METRICS
from .space import Space, lowest_orbit

MAX_TRIALS = 1_000
_OF_THE_PAPER = ("max_satellites", "min_jfi", "min_p5_rate_mbps")


class Limit(NamedTuple):
    """An argument of `optimize`, and the metric that it bounds."""

    argument: str
    metric: str
    value: float

    def __str__(self) -> str:
        return f"{self.argument} = {self.value:g}"


class _Metrics(dict[str, float]):
    """What a user's objective is given. Both `m["jfi"]` and `m.jfi` work."""

    def __missing__(self, name: str) -> float:
        raise InputError(f"The objective asks for {name!r}, and the metrics are {', '.join(self)}.")

    __getattr__ = dict.__getitem__


class Request(Settings):
    """The arguments of `optimize` that are no part of the scenario."""

    n_trials: int = Field(ge=1, le=MAX_TRIALS)
    max_satellites: int | None = Field(None, ge=0)
    min_jfi: float | None = Field(None, ge=0, le=1)
    min_p5_rate_mbps: float | None = Field(None, ge=0)
    min_availability: float | None = Field(None, ge=0, le=1)
    min_separation_km: float | None = Field(None, ge=0, le=1e6)
    min_satisfied_share: float | None = Field(None, ge=0, le=1)
    max_round_trip_ms: float | None = Field(None, gt=0)
    each_user: bool = False
    fewest_satellites: bool = False
    n_screened: int | None = Field(None, ge=1, le=1_000_000)
    own_objective: Callable[..., Any] | None = Field(None, exclude=True)
    min_assured_share: float | None = Field(None, gt=0, le=1)
    least_cost: bool = False
    cost: Callable[..., Any] | None = Field(None, exclude=True)

    @classmethod
    def checked(cls, **given: Any) -> "Request":
        """The request, or an `InputError` that names what is wrong with it."""
        with explained():
            return cls(**given)

    @property
    def given(self) -> dict[str, Any]:
        """The arguments that are in force, but for `n_trials`."""
        return self.model_dump(exclude={"n_trials"}, exclude_defaults=True)

    @property
    def is_the_papers(self) -> bool:
        """Whether this is the paper's search: Eq. 15, with at most a budget and floors on fairness."""
        return set(self.given) <= set(_OF_THE_PAPER)

    @property
    def budget(self) -> float:
        """The most satellites allowed."""
        return math.inf if self.max_satellites is None else self.max_satellites

    @property
    def is_screened(self) -> bool:
        """Whether there is a floor that geometry alone decides."""
        return bool(self.min_availability or self.min_separation_km)

    @property
    def metrics(self) -> tuple[str, ...]:
        """What each trial measures."""
        needs_more = self.min_satisfied_share or self.max_round_trip_ms or self.own_objective
        return METRICS + SERVICE_METRICS * bool(needs_more)

    def own_scores(self, values: Array, n_satellites: Array) -> Array:
        """The user's objective of each design's `metrics`, from [..., designs, metrics] to [..., designs]."""
        assert self.own_objective
        scores = np.empty(values.shape[:-1])
        for index in np.ndindex(scores.shape):
            given = _Metrics(zip(self.metrics, values[index].tolist(), strict=True))
            given["n_satellites"] = int(n_satellites[index[-1]])
            if not (isinstance(score := self.own_objective(given), Real) and math.isfinite(score)):
                raise InputError(f"The objective must give a finite number, and gave {score!r} for {given}.")
            scores[index] = score
        return scores

    @property
    def limits(self) -> list[Limit]:
        """The floors and the ceiling that a simulation decides."""
        metrics = {"min_jfi": "jfi", "min_p5_rate_mbps": "p5_rate_mbps"}
        if not self.each_user:
            metrics |= {"min_satisfied_share": "satisfied_share", "max_round_trip_ms": "round_trip_ms"}
        elif self.min_satisfied_share:  # which counts a slow link as none
            metrics |= {"min_satisfied_share": "worst_user_share"}
        else:
            metrics |= {"max_round_trip_ms": "worst_round_trip_ms"}
        return [
            Limit(name, metric, getattr(self, name))
            for name, metric in metrics.items()
            if getattr(self, name)
        ]

    @property
    def floors(self) -> dict[str, float]:
        """The least allowed mean of each metric that has a floor."""
        return {limit.metric: limit.value for limit in self.limits if limit.argument.startswith("min_")}

    def margins(self, means: Array) -> dict[str, Array]:
        """By what share of each limit the designs clear it, from their `metrics`. A miss is negative."""
        margins = {}
        for argument, metric, value in self.limits:
            found = means[:, self.metrics.index(metric)]
            if argument.startswith("max_"):  # a design that serves nobody has no delay, and misses
                margins[metric] = np.nan_to_num((value - found) / np.maximum(found, value), nan=-1.0)
            else:  # a mean of shares that all meet the floor may round to just under it
                margins[metric] = (found - value) / value + 1e-12 * metric.endswith("_share")
        return margins

    def check_against(self, engine: Engine) -> None:
        """Refuse an argument that the scenario gives no meaning, and warn of one that does nothing."""
        if self.min_satisfied_share and not engine.has_demand:
            raise InputError("min_satisfied_share needs a demand to satisfy. Set demand_mbps.")
        if self.own_objective and "omega" in engine.scenario.changes():
            warn("omega is not used, since the objective is a function.")
        together = self.least_cost, self.min_assured_share
        if (any(together) or self.cost) and not (all(together) and engine.scenario.service):
            raise InputError("least_cost and min_assured_share need each other, and a promise in service.")
        others = self.limits, self.each_user, self.fewest_satellites, self.own_objective
        if self.least_cost and any(others):
            raise InputError("least_cost takes only limits on size and geometry. State the rest in service.")
        if self.each_user and not (
            self.min_availability or self.min_satisfied_share or self.max_round_trip_ms
        ):
            limits = "min_availability, min_satisfied_share or max_round_trip_ms"
            warn(f"each_user is not used. It counts only with {limits}.")
        if self.n_screened and not (self.is_screened or self.least_cost):
            warn("n_screened is not used. It counts only with min_availability or min_separation_km.")

    def refuse_impossible(self, engine: Engine, space: Space) -> None:
        """Raise `InfeasibleError` if counting, or the best link, shows that no design will do."""
        scenario, n_users = engine.scenario, engine.demand.n_users
        least, fewest = space.design(space.smallest), int(space.satellites(space.smallest))
        most = int(min(int(space.satellites(space.largest)), self.budget))

        def infeasible(name: str, why: str, nearest: Any = None) -> InfeasibleError:
            cause = f"The request is infeasible: {name} = {getattr(self, name):g}, but {why}"
            return InfeasibleError(cause, nearest=nearest)

        if self.budget < fewest:
            why = f"the smallest design, {least}, has {fewest} satellites, counting {space.fixed_satellites}"
            why += " in fixed layers. Raise the budget or lower the search ranges."
            raise infeasible("max_satellites", why)
        least_ms = min(least_round_trip_ms(scenario, layer, True) for layer in scenario.layers.values())
        if (self.max_round_trip_ms or math.inf) < least_ms:
            why = f"no round trip is under {least_ms:.4g} ms, even beneath the lowest satellite. The"
            why += f" nearest is as low as {least}. Raise the ceiling, or lower the orbits."
            raise infeasible("max_round_trip_ms", why, least)
        for part, mbps in (scenario.service or {}).items() if self.least_cost else ():
            if part.endswith("mbps") and mbps > (best := _best_rate_mbps(engine, space, part != "mbps")):
                cause = f"service.{part} = {mbps:g}, but no link has a rate above {best:.4g} Mbps that way"
                raise InfeasibleError(f"The promise is infeasible: {cause}. Promise less.")
        aloft = [name for name, layer in scenario.layers.items() if layer.kind == "platforms"]
        most += sum(engine.fleet(name).satellites_km.shape[1] for name in aloft)
        seats = most * scenario.beams_per_satellite * scenario.users_per_beam * scenario.hop_slots
        if engine.has_demand and (scenario.daily_profile or not isinstance(scenario.demand_mbps, float)):
            seats = n_users  # those who want nothing need no seat
        full = f"at most {seats:,} of the {n_users:,} users can be served at once"
        mend = "Lower the floor, or allow more satellites, beams or users in a beam."
        if scenario.jfi_over == "all" and (self.min_jfi or 0) > seats / n_users:
            raise infeasible("min_jfi", f"{full}, so JFI cannot exceed {seats / n_users:.3g}. {mend}")
        if self.min_p5_rate_mbps and n_users - seats > np.ceil(0.05 * (n_users - 1)):
            raise infeasible("min_p5_rate_mbps", f"{full}, so the 5th percentile is 0. {mend}")
        if self.min_p5_rate_mbps and self.min_p5_rate_mbps > (best := _best_rate_mbps(engine, space)):
            why = f"no link can carry more than {best:.4g} Mbps. Lower the floor."
            raise infeasible("min_p5_rate_mbps", why)


def least_round_trip_ms(scenario: Scenario, layer: Layer, searched: bool = False) -> float:
    """The round trip of a user beneath a Walker layer's perigee, at its lowest if `searched`. Otherwise 0."""
    if layer.kind != "walker":
        return 0.0
    orbit = lowest_orbit(layer) if searched else (layer.altitude_km or 0.0, layer.eccentricity)
    height_km = perigee_km(*orbit)
    return float(
        round_trip_ms(height_km, height_km, 90 if scenario.gateways_file else scenario.gateway_elevation_deg)
    )


def _best_rate_mbps(engine: Engine, space: Space, uplink: bool = False) -> float:
    """The rate of a lone user under the lowest satellite. Infinite where that is no bound."""
    scenario = engine.scenario
    real = any(layer.kind == "elements" for layer in scenario.layers.values())
    ellipses = any(layer.eccentricity or layer.search_eccentricity for layer in scenario.layers.values())
    own = any(map(callable, (scenario.path_loss, scenario.antenna_pattern, scenario.spectral_efficiency)))
    if real or ellipses or own or scenario.distance == "ground" or scenario.shadowing != "none":
        return np.inf
    lowest = scenario.shells(space.design(space.smallest))
    fleets = [engine.fleet(name, lowest.get(name)) for name in scenario.layers]
    if uplink:  # a terminal sends on one carrier
        fleets = [fleet._replace(link=uplink_of(fleet.link)) for fleet in fleets]
        bits = [(fleet.nadir_rate_bps / fleet.link.bandwidth_hz, fleet.link.layer) for fleet in fleets]
        return max(per_hz * (layer.terminal_bandwidth_mhz or 0) for per_hz, layer in bits)
    return max(fleet.nadir_rate_bps for fleet in fleets) / 1e6
