"""A layer's downlink: its radio, and which formula stands for each part of the physics."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..errors import InputError
from ..geometry import Array
from ..scenario import Layer, Scenario
from . import antenna, budget, losses, modem, terminal
from .own import call_own


class Formulas(NamedTuple):
    """The functions that a step calls: the package's, or the scenario's own in their place."""

    path_loss_db: Callable[..., Array]  # like `budget.fspl_db`
    excess_loss_db: Callable[..., Array]  # like `losses.excess_loss_db`
    pattern_gain: Callable[..., Array]  # like `antenna.pattern_gain`
    efficiency: Callable[..., Array]  # like `budget.shannon_efficiency`


@dataclass(frozen=True, eq=False)
class Link:
    """The downlink of one beam. `make_link` makes one."""

    scenario: Scenario
    layer: Layer
    scale: float  # of the antenna's pattern
    site_deg: tuple[float, float] | None = None  # of the ITU-R weather in `excess_loss_db`. Users have theirs

    @cached_property
    def formulas(self) -> Formulas:
        """Which function stands for each part of the physics."""
        s = self.scenario
        loss = partial(call_own, "path_loss", s.path_loss) if callable(s.path_loss) else budget.fspl_db
        gain = self._own_pattern if callable(s.antenna_pattern) else antenna.pattern_gain
        is_papers = s.spectral_efficiency == "shannon" and s.min_sinr_db is None and not s.link_margin_db
        bits = modem.shannon_efficiency if is_papers else partial(modem.efficiency, s)
        return Formulas(loss, losses.excess_loss_db, gain, bits)

    def _own_pattern(self, off_axis_deg: ArrayLike, scale: float) -> Array:
        own: Any = self.scenario.antenna_pattern
        return call_own("antenna_pattern", own, off_axis_deg)

    def path_loss_db(self, distance_km: ArrayLike) -> Array:
        """Eq. 4, or the scenario's own `path_loss`."""
        return self.formulas.path_loss_db(distance_km, self.layer.frequency_ghz)

    def excess_loss_db(self, elevation_deg: ArrayLike) -> Array:
        """The EPL of Eq. 6."""
        frequency_ghz = self.layer.frequency_ghz
        return self.formulas.excess_loss_db(self.scenario, frequency_ghz, elevation_deg, self.site_deg)

    def gain(self, off_axis_deg: ArrayLike) -> Array:
        """The beam's gain as a fraction of Gt: a dish's, or the scenario's own `antenna_pattern`."""
        return self.formulas.pattern_gain(off_axis_deg, self.scale)

    def efficiency(self, sinr: ArrayLike) -> Array:
        """Bit/s/Hz by the scenario's `spectral_efficiency`, and none below its `min_sinr_db`."""
        return self.formulas.efficiency(sinr)

    def rx_gain_dbi(self, off_axis_deg: ArrayLike = 0.0) -> Array:
        """Gr, at an angle from the user's own satellite."""
        if (dish_m := self.layer.terminal_dish_m) is None:
            return np.full(np.shape(off_axis_deg), self.layer.rx_gain_dbi)
        return terminal.dish_gain_dbi(off_axis_deg, dish_m, self.layer.frequency_ghz)

    def on_axis_mw(self, loss_db: ArrayLike) -> Array:
        """Eq. 7 at full power, for a user who is on the beam's axis and faces its satellite."""
        return budget.db_to_linear(budget.received_power_dbm(*self.power_and_gains, loss_db))

    @cached_property
    def power_and_gains(self) -> tuple[float, float, float]:
        """Pt of one beam in dBm, and the peaks of Gt and Gr in dBi."""
        return self.beam_power_dbm, self.layer.tx_gain_dbi, float(self.rx_gain_dbi())

    @cached_property
    def beam_power_dbm(self) -> float:
        """The most that one beam sends. A beam with a third of the band sends a third of Pt."""
        return float(self.layer.tx_power_dbm - budget.linear_to_db(self.layer.frequency_reuse))

    @cached_property
    def full_beams(self) -> float:
        """How many beams at full power make up `satellite_power_dbm`. Infinite if there is no cap."""
        cap_dbm = self.layer.satellite_power_dbm
        return np.inf if cap_dbm is None else float(budget.db_to_linear(cap_dbm - self.beam_power_dbm))

    def band_mhz(self, colour: Array) -> tuple[Array, Array, Array]:
        """The lower and upper edge of each colour's sub-band, and its polarization, 0 or 1."""
        layer, width_mhz = self.layer, self.bandwidth_hz / 1e6
        polarization, place = np.divmod(colour, layer.frequency_reuse)
        low = 1000 * layer.frequency_ghz - layer.bandwidth_mhz / 2 + place * width_mhz
        return low, low + width_mhz, polarization

    def share_within(self, colour: Array, other: "Link", other_colour: Array) -> Array:
        """How much of each colour's band lies in that of another link's colour, with one polarization."""
        (low, high, side), (start, end, other_side) = self.band_mhz(colour), other.band_mhz(other_colour)
        return (np.minimum(high, end) - np.maximum(low, start)).clip(0) / (high - low) * (side == other_side)

    @property
    def power_at_1km_mw(self) -> float:
        """`on_axis_mw` at 1 km. In free space it falls from there as 1 / distance²."""
        return float(self.on_axis_mw(self.path_loss_db(1.0)))

    @cached_property
    def bandwidth_hz(self) -> float:
        """The band of one beam, after frequency reuse."""
        return self.layer.bandwidth_mhz / self.layer.frequency_reuse * 1e6

    @cached_property
    def n_colours(self) -> int:
        """Sub-bands times polarizations. Only beams of one colour interfere."""
        return self.layer.frequency_reuse * (2 if self.layer.polarization_reuse else 1)

    @cached_property
    def noise_mw(self) -> float:
        """Thermal noise in the beam's band."""
        layer, band_mhz = self.layer, self.layer.bandwidth_mhz / self.layer.frequency_reuse
        noise_dbm = budget.noise_dbm(band_mhz, layer.noise_figure_db, layer.antenna_temp_k)
        return float(budget.db_to_linear(noise_dbm))

    @cached_property
    def fading(self) -> Array:
        """The `fading_table` of this band."""
        return losses.fading_table(self.scenario.shadowing, self.layer.frequency_ghz)


def make_link(
    scenario: Scenario,
    layer: Layer,
    altitude_km: float | None = None,
    site_deg: tuple[float, float] | None = None,
) -> Link:
    """A layer's link. `altitude_km` sizes a beam given by its radius; `site_deg` places ITU-R weather."""
    link = Link(scenario, layer, antenna.pattern_scale(layer, altitude_km), site_deg)
    if (width_deg := 2 * antenna.half_power_angle_deg(link.scale)) < antenna.MIN_BEAMWIDTH_DEG:
        raise InputError(
            f"A beam {width_deg:.2g}° wide is under the limit of {antenna.MIN_BEAMWIDTH_DEG}°. "
            "Check the layer's beam_radius_km or aperture_m."
        )
    link.on_axis_mw(link.excess_loss_db(90.0))  # so that a dish or weather that cannot be had is reported now
    return link
