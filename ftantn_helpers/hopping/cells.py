"""The cells that a layer's beams hop among. Nothing moves in a step, so their coupling is computed once."""

import numpy as np
from numpy.typing import ArrayLike

from ..channel import Beams, reception
from ..errors import InputError
from ..geometry import Array
from ..planning import Snapshot, colouring, keep_best
from ..planning.cells import cell_beams

MAX_COUPLINGS = 20_000_000  # cells x users: about 1.5 GB while they are computed


class Cells:
    """One layer's C cells at one step, each with its satellite and colour. `cells_of` gives them.

    Attributes:
        satellite, aim_km, colour: of each cell's beam.
        users, cell, starts: the m users who can be served, cell by cell; their cells; where each cell begins.
        snr, alone_bps: [m] each one's SNR and rate, with the whole band and no other cell lit.
        leak: [C, m] the interference that each cell would cause each user, in units of the noise.
        wanted_bps: [m] the rate that would empty each queue in this slot; 0 beyond a cell's Z neediest.
    """

    def __init__(self, everyone: Snapshot) -> None:
        self.snapshot, self.wanted_bps, (link, sky_km, *_, fading) = everyone, np.zeros(0), everyone.now
        beams, users_km = cell_beams(everyone, hopping=True), everyone.world.users_km
        order = beams.served[np.argsort(beams.user_beam[beams.served], kind="stable")]
        used, self.cell = np.unique(beams.user_beam[order], return_inverse=True)
        if len(used) * len(order) > MAX_COUPLINGS:
            raise InputError(
                f"Hopping cannot hold {len(used):,} cells by {len(order):,} users of layer {everyone.layer} "
                f"(the limit is {MAX_COUPLINGS:,} pairs). Lower n_users."
            )
        colouring.colour_beams(beams, link.n_colours)
        self.satellite, self.aim_km, self.colour = (each[used] for each in beams[:3])
        self.users, self.starts = everyone.user_ids[order], self.cell.searchsorted(np.arange(len(used) + 1))
        wanted_mw, leaked_mw = reception.beam_powers_mw(
            link, sky_km, self.satellite, self.aim_km, users_km, self.users, fading
        )
        own, from_km = (self.cell, np.arange(len(order))), sky_km[self.satellite]
        dish = reception.facing(link, from_km[self.cell], from_km, users_km[self.users])
        self.leak = leaked_mw * dish * (self.colour[:, None] == self.colour[self.cell]) / link.noise_mw
        self.leak[own], self.snr = 0.0, wanted_mw[own] / link.noise_mw
        self.alone_bps = link.bandwidth_hz * link.efficiency(self.snr)

    def total(self, values: ArrayLike) -> Array:
        """[C]: the sum over each cell's users of a value that each of the snapshot's users has."""
        by_user = np.zeros(self.snapshot.n_users)
        by_user[self.snapshot.user_ids] = values
        return np.bincount(self.cell, by_user[self.users], len(self.satellite))

    def light(self, priority: ArrayLike) -> Beams:
        """The plan in which each satellite lights its X cells of highest `priority` [C].

        A cell stays dark if its priority is not above 0, or if its users have nothing to send.
        """
        snapshot, priority = self.snapshot, np.asarray(priority, float)
        if priority.shape != self.satellite.shape:
            raise InputError(f"{len(self.satellite)} cells need a priority each, but got {priority.shape}.")
        is_open = (priority > 0) & (np.bincount(self.cell, self.wanted_bps, len(priority)) > 0)
        lit = keep_best(np.where(is_open, self.satellite, -1), priority, snapshot.beams_per_satellite) >= 0
        user_beam, sinr = np.full(snapshot.n_users, -1), np.zeros(snapshot.n_users)
        user_beam[self.users] = np.where(lit[self.cell] & (self.wanted_bps > 0), self.cell, -1)
        beams = Beams(self.satellite, self.aim_km, self.colour, user_beam)
        power = reception.power_shares(snapshot.now.link, beams)
        sinr[self.users] = self.snr * power[self.cell] / (1 + power @ self.leak)  # Eq. 11
        snapshot.remember(beams, power, sinr)
        return Beams._make([*map(np.copy, beams[:3]), user_beam[snapshot.user_ids]])


def cells_of(snapshot: Snapshot) -> Cells:
    """The cells of a snapshot's layer and step, ready to be lit in its slot.

    >>> def longest_queues(snapshot):
    ...     cells = cells_of(snapshot)
    ...     return cells.light(cells.total(snapshot.wanted_bps))
    """
    if (load := snapshot.world.load) is None:
        raise InputError("Hopping needs a demand. Set demand_mbps, or give users_file a column of that name.")
    cells = snapshot.memory.get("cells")
    if cells is None or cells.snapshot.now is not snapshot.now:
        cells = snapshot.memory["cells"] = Cells(Snapshot(snapshot.world, snapshot.layer, 0, load.is_active))
    cells.snapshot = snapshot
    cells.wanted_bps = (load.wanted_bps * snapshot.waiting)[cells.users] * (cells.alone_bps > 0)
    if (cells.starts[1:] - cells.starts[:-1] > snapshot.users_per_beam).any():
        worth = cells.wanted_bps * cells.alone_bps
        cells.wanted_bps *= keep_best(cells.cell, worth, snapshot.users_per_beam) >= 0
    return cells
