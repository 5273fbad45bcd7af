"""A layer: a source of positions, a radio, and the ranges that a search may try."""

import json
import math
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from ..errors import InputError
from ..geometry import EARTH_RADIUS_KM, perigee_km
from . import needs
from .design import Shell
from .fields import Range, Settings

MAX_SATELLITES = 100_000
PLATFORM_ALTITUDE_KM = 20.0
ATMOSPHERE_KM = 100.0
WALKER = ("planes", "satellites_per_plane", "altitude_km", "inclination_deg")
SOURCES = ("elements_file", "platforms", "n_platforms")
BEAM_SIZES = ("beam_radius_km", "beamwidth_deg", "aperture_m")

Count = Annotated[int, Field(ge=1, le=10_000)]
Altitude = Annotated[float, Field(gt=0, le=400_000)]
Inclination = Annotated[float, Field(ge=0, le=180)]
Phasing = Annotated[int, Field(ge=0, le=10_000)]
Spacing = Annotated[float, Field(ge=0, le=360)]
Angle = Annotated[float, Field(ge=-360, le=360)]
Eccentricity = Annotated[float, Field(ge=0, le=0.95)]
Longitude = Annotated[float, Field(ge=-180, le=360)]
Place = tuple[Annotated[float, Field(ge=-90, le=90)], Longitude]

_NO_SPACING = needs.LayerNeeds(
    "no plane_spacing_deg, which places the planes itself",
    lambda layer: layer.plane_spacing_deg is None and not layer.search_plane_spacing_deg,
)
_NO_OFFSET = needs.LayerNeeds(
    "no plane_offset_deg, which phases the planes itself",
    lambda layer: layer.plane_offset_deg is None and not layer.search_plane_offset_deg,
)
_GRID = needs.LayerNeeds("isl = 'grid'", lambda layer: layer.isl == "grid")
_ELLIPSE = needs.LayerNeeds(
    "an eccentricity above 0", lambda layer: layer.eccentricity or any(layer.search_eccentricity or ())
)


def check_perigee(altitude_km: float, eccentricity: float | None, where: str = "") -> None:
    """Refuse an ellipse of this mean height if it dips into the atmosphere. `where` begins the message."""
    if eccentricity and (lowest_km := perigee_km(altitude_km, eccentricity)) < ATMOSPHERE_KM:
        least_km = (EARTH_RADIUS_KM + ATMOSPHERE_KM) / (1 - eccentricity) - EARTH_RADIUS_KM
        raise InputError(
            f"{where}eccentricity = {eccentricity:g} at altitude_km = {altitude_km:g} puts the perigee at "
            f"{lowest_km:,.0f} km, below the top of the atmosphere ({ATMOSPHERE_KM:g} km). altitude_km is "
            f"the mean of the perigee's and the apogee's heights: raise it above {least_km:,.0f}, or lower "
            "the eccentricity."
        )


def _places(value: Any) -> Any:
    return json.loads(value.replace("(", "[").replace(")", "]")) if isinstance(value, str) else value


def listed(value: Any) -> Any:
    """A list of numbers from a lone one, or from text such as "-111.1, -107.3" or "[-111.1]"."""
    if isinstance(value, str):
        return value.strip("[]() ").replace(",", " ").split()
    return [value] if isinstance(value, int | float) else value


Longitudes = Annotated[tuple[Longitude, ...], BeforeValidator(listed), Field(min_length=1)]


def geostationary(longitudes_deg: Any) -> dict[str, Any]:
    """The other settings of a layer that has `longitudes_deg`. No search can change its orbit."""
    count = max(np.asarray(listed(longitudes_deg), object).size, 1)
    shell = {"planes": 1, "satellites_per_plane": count, "altitude_km": 35_786, "inclination_deg": 0}
    return shell | {"eccentricity": None, "j2": False} | {f"search_{name}": None for name in Shell._fields}


class Radio(Settings):
    """One layer's downlink. The defaults are the paper's Table I."""

    frequency_ghz: float = Field(2.2, ge=0.03, le=300)
    """Carrier frequency."""
    bandwidth_mhz: float = Field(20.0, ge=0.001, le=100_000)
    """The layer's whole band, B."""
    tx_power_dbm: Annotated[float, needs.UNDER_THE_CAP] = Field(40.0, ge=-50, le=120)
    """Power of a beam that has the whole band, Pt. A beam with a third of the band sends a third."""
    satellite_power_dbm: float | None = Field(None, ge=-50, le=140)
    """Cap on the sum over a satellite's lit beams. It is split equally, unless the planner says otherwise."""
    tx_gain_dbi: float = Field(30.0, ge=-30, le=100)
    """Gain on the beam's axis, Gt."""
    rx_gain_dbi: Annotated[float, needs.NO_TERMINAL_DISH] = Field(0.0, ge=-30, le=100)
    """The user's antenna gain, Gr, the same toward every satellite."""
    terminal_dish_m: float | None = Field(None, gt=0, le=100)
    """Diameter of a dish that points at the user's own satellite. ITU-R S.1428 gives its gain all round."""
    noise_figure_db: float = Field(2.0, ge=0, le=50)
    """The receiver's noise figure, NF."""
    antenna_temp_k: float = Field(290.0, gt=0, le=100_000)
    """Noise temperature of the user's antenna."""
    beam_radius_km: Annotated[float | None, needs.DISH, needs.SIZED] = Field(None, ge=0.01, le=20_000)
    """Half-power radius of a beam at nadir. Setting one of the three beam sizes clears the others."""
    beamwidth_deg: Annotated[float | None, needs.DISH, needs.SIZED] = Field(None, ge=0.01, le=180)
    """Full half-power width of a beam."""
    aperture_m: Annotated[float | None, needs.DISH, needs.SIZED] = Field(None, gt=0, le=100)
    """Diameter of the circular aperture of TR 38.811."""
    frequency_reuse: int = Field(1, ge=1, le=16)
    """Number of equal sub-bands. A beam uses one."""
    polarization_reuse: bool = False
    """Use two polarizations, which doubles the number of colours."""


class Layer(Radio):
    """A Walker shell, unless `elements_file`, `platforms` or `n_platforms` is set."""

    planes: Annotated[Count | None, needs.A_WALKER] = None
    """Orbital planes, P."""
    satellites_per_plane: Annotated[Count | None, needs.A_WALKER] = None
    """Satellites in each plane, S."""
    altitude_km: Annotated[Altitude | None, needs.OWN_HEIGHT] = None
    """Height above the sphere, h; for ellipses, midway from perigee to apogee. Platforms default to 20 km."""
    inclination_deg: Annotated[Inclination | None, needs.A_WALKER] = None
    """Tilt of the planes to the equator."""
    phasing: Annotated[Phasing | None, needs.A_WALKER, needs.SOME_PLANES, _NO_OFFSET] = None
    """Integer Walker F, taken modulo P. Unset means Eq. 1, which is F = P/2."""
    walker: Annotated[Literal["delta", "star"], needs.A_WALKER, needs.SOME_PLANES, _NO_SPACING] = "delta"
    """Spread the planes over 360° (delta) or 180° (star)."""
    plane_spacing_deg: Annotated[Spacing | None, needs.A_WALKER, needs.SOME_PLANES] = None
    """Angle from one plane's node to the next, in place of `walker`. What is left over is the seam."""
    plane_offset_deg: Annotated[Angle | None, needs.A_WALKER, needs.SOME_PLANES] = None
    """How far along the track each plane's satellites lead the last plane's, in place of `phasing`."""
    eccentricity: Annotated[Eccentricity | None, needs.A_WALKER] = None
    """The orbits' eccentricity. Unset means circles. A perigee below 100 km is refused."""
    perigee_argument_deg: Annotated[Angle | None, needs.A_WALKER, _ELLIPSE] = None
    """Angle from the ascending node to the perigee. Unset means 0, and 270 puts the apogee in the north."""
    j2: Annotated[bool, needs.A_WALKER, needs.LATER_STEPS] = False
    """Add the secular drift caused by the Earth's flattening."""
    elements_file: Path | None = None
    """TLE or OMM file of real satellites, propagated with SGP4."""
    platforms: Annotated[tuple[Place, ...], BeforeValidator(_places), Field(min_length=1)] | None = None
    """[latitude, longitude] of each fixed platform (HAPS)."""
    n_platforms: int | None = Field(None, ge=1, le=2_000)
    """Number of fixed platforms to place over the demand."""
    cost_per_satellite: float = Field(1.0, ge=0, le=1e15)
    """What one satellite or platform costs, in any unit that all layers share, for `least_cost`."""
    longitudes_deg: Longitudes | None = None
    """Makes the layer geostationary, with one satellite above each of these longitudes."""

    isl: Annotated[Literal["none", "grid"], needs.GATEWAYS] = "none"
    """Links between a Walker layer's satellites: none, or a grid within and between the planes."""
    isl_gbps: Annotated[float | None, _GRID, needs.GATEWAYS] = Field(None, gt=0, le=1e9)
    """All that one such link can carry, in each direction. Unset means no limit."""
    uplink_frequency_ghz: Annotated[float | None, needs.UPLINK] = Field(None, ge=0.03, le=300)
    """The uplink's carrier. Unset, this and the next five come with the layer's radio, if we ship it."""
    uplink_bandwidth_mhz: Annotated[float | None, needs.UPLINK] = Field(None, ge=0.001, le=100_000)
    """The layer's whole uplink band, which `frequency_reuse` divides among the beams."""
    satellite_g_over_t_db_k: Annotated[float | None, needs.UPLINK] = Field(None, ge=-60, le=80)
    """The satellite's receiving gain over its noise temperature, on a beam's axis."""
    terminal_power_dbm: Annotated[float | None, needs.UPLINK] = Field(None, ge=-50, le=120)
    """The power that a user's terminal sends."""
    terminal_gain_dbi: Annotated[float | None, needs.UPLINK] = Field(None, ge=-30, le=100)
    """The terminal's gain as it sends, toward its own satellite."""
    terminal_bandwidth_mhz: Annotated[float | None, needs.UPLINK] = Field(None, ge=0.001, le=100_000)
    """The width of the one carrier that a terminal sends on."""

    search_planes: Annotated[Range[Count] | None, needs.A_WALKER] = None
    """Lowest and highest P that `optimize` and `sweep` try."""
    search_satellites_per_plane: Annotated[Range[Count] | None, needs.A_WALKER] = None
    """Lowest and highest S that `optimize` and `sweep` try."""
    search_altitude_km: Annotated[Range[Altitude] | None, needs.A_WALKER] = None
    """Range of altitudes that `optimize` and `sweep` try."""
    search_inclination_deg: Annotated[Range[Inclination] | None, needs.A_WALKER] = None
    """Range of inclinations that `optimize` and `sweep` try."""
    search_phasing: Annotated[Range[Phasing] | None, needs.A_WALKER, needs.SOME_PLANES, _NO_OFFSET] = None
    """Range of Walker F that `optimize` and `sweep` try."""
    search_plane_spacing_deg: Annotated[Range[Spacing] | None, needs.A_WALKER, needs.SOME_PLANES] = None
    """Range of plane spacings that `optimize` and `sweep` try."""
    search_plane_offset_deg: Annotated[Range[Angle] | None, needs.A_WALKER, needs.SOME_PLANES] = None
    """Range of plane offsets that `optimize` and `sweep` try."""
    search_eccentricity: Annotated[Range[Eccentricity] | None, needs.A_WALKER] = None
    """Range of eccentricities that `optimize` and `sweep` try."""
    search_perigee_argument_deg: Annotated[Range[Angle] | None, needs.A_WALKER, _ELLIPSE] = None
    """Range of perigee arguments that `optimize` and `sweep` try."""

    @property
    def kind(self) -> Literal["walker", "elements", "platforms"]:
        """Where the layer's positions come from."""
        if self.elements_file:
            return "elements"
        return "platforms" if self.platforms or self.n_platforms else "walker"

    @property
    def is_designed(self) -> bool:
        """Whether a `Design` sets this layer: it is a Walker shell with a search range."""
        return self.kind == "walker" and any(getattr(self, f"search_{name}") for name in Shell._fields)

    def under(self, shell: Shell | None) -> Self:
        """The layer with a design's shell, if one is given, in place of its own. Nothing is checked."""
        return self.model_copy(update=shell.settings()) if shell else self

    def count(self, searched: bool = False) -> int:
        """Its satellites or platforms, or the most that it has if `searched`. An `elements_file` gives 0."""
        if self.kind != "walker":
            return len(self.platforms or ()) or self.n_platforms or 0
        values = ((searched and getattr(self, f"search_{x}")) or [getattr(self, x)] for x in WALKER[:2])
        return math.prod(map(max, values))

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if sum(getattr(self, name) is not None for name in BEAM_SIZES) != 1:
            raise ValueError(f"give exactly one of {', '.join(BEAM_SIZES)}.")
        if sum(getattr(self, name) is not None for name in (*SOURCES, "longitudes_deg")) > 1:
            raise ValueError(f"give at most one of {', '.join(SOURCES)}, longitudes_deg.")
        if self.kind != "walker":
            if self.isl == "grid":
                raise ValueError(
                    f"isl = 'grid' needs planes, which {self.kind} do not state. Give the layer as a Walker "
                    "shell, or set isl = 'none'."
                )
            return self
        if self.longitudes_deg:
            for name, value in geostationary(self.longitudes_deg).items():
                if getattr(self, name) != value:
                    raise ValueError(f"longitudes_deg places these satellites, so {name} must be {value}.")
        if missing := [name for name in WALKER if getattr(self, name) is None]:
            raise ValueError(f"a Walker layer needs {', '.join(missing)}, or one of {', '.join(SOURCES)}.")
        check_perigee(self.altitude_km or 0.0, self.eccentricity)
        planes = max([self.planes or 1, *(self.search_planes or ())])
        each = max([self.satellites_per_plane or 1, *(self.search_satellites_per_plane or ())])
        if planes * each > MAX_SATELLITES:
            raise ValueError(f"{planes} x {each} satellites is over the limit of {MAX_SATELLITES:,} a layer.")
        return self
