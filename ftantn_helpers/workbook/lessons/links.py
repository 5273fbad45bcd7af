"""The channel in the plain terms of chapter 3: one beam's radio, and the powers that each user hears."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from ... import channel
from ...channel.between import from_layer_mw
from ...geometry import Array
from ...scenario import Layer, Scenario
from ...simulation import Engine

_NO_FADING = np.uint64(0)


class LoneBeam(NamedTuple):
    """A layer's only lit beam, which has the whole band, and a user who is straight beneath it."""

    radio: Layer  # with the gain of the user's dish, if any, as `rx_gain_dbi`, and the power within any cap
    height_km: float
    excess_loss_db: float

    def link(self) -> channel.Link:
        """Its link, with that excess loss at every elevation and no fading."""
        weather = Scenario(vapour_loss_db=0.0, rain_loss_db=self.excess_loss_db)
        return channel.make_link(weather, self.radio, self.height_km)


def lone_beams(scenario: Scenario) -> dict[str, LoneBeam]:
    """A `LoneBeam` for each layer. Real satellites are taken at their median height."""
    engine, found = Engine(scenario), {}
    for name, layer in scenario.layers.items():
        fleet = engine.fleet(name)
        cap_dbm = np.inf if layer.satellite_power_dbm is None else layer.satellite_power_dbm
        simple: dict[str, float | None] = {
            "frequency_reuse": 1,
            "satellite_power_dbm": None,
            "terminal_dish_m": None,
        }
        simple |= {
            "tx_power_dbm": min(layer.tx_power_dbm, cap_dbm),
            "rx_gain_dbi": float(fleet.link.rx_gain_dbi()),
        }
        loss_db = float(fleet.link.excess_loss_db(90.0))
        found[name] = LoneBeam(layer.model_copy(update=simple), fleet.altitude_km, loss_db)
    return found


def heard_mw(link: channel.Link, satellite_km: Array, aim_km: Array, users_km: Array) -> tuple[Array, Array]:
    """What each user gets from one beam: as their own, and as an interferer."""
    users_km = np.reshape(users_km, (-1, 3))
    sky_km, aim_km, users = np.reshape(satellite_km, (1, 3)), np.reshape(aim_km, (1, 3)), range(len(users_km))
    own, leaked = channel.beam_powers_mw(link, sky_km, 0, aim_km, users_km, np.array(users), _NO_FADING)
    return own[0], leaked[0]


def served_powers(scenario: Scenario) -> pd.DataFrame:
    """A row for each served user at each step of a day: `sinr_db`, and Eq. 11's other terms in mW."""
    parts = []
    for step in Engine(scenario).steps():
        for name, lit in step.lit.items():
            link, sky_km, beams, key, power = lit
            users = beams.served
            _, intra, inter = channel.link_powers_mw(link, sky_km, beams, step.users_km, users, key, power)
            terms = {"noise": link.noise_mw, "same satellite": intra, "other satellites": inter}
            if scenario.interference_between_layers:
                others = (other for other in step.lit.values() if other is not lit)
                terms["other layers"] = sum(from_layer_mw(lit, other, step.users_km) for other in others)
            sinr_db = channel.linear_to_db(step.sinr[users])
            parts.append(pd.DataFrame({"layer": name, "sinr_db": sinr_db, **terms}))
    return pd.concat(parts).set_index("layer")
