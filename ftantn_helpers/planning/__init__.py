"""Planners: from the users still waiting and a layer's satellites, to beams and their members."""

from .snapshot import Beam, Snapshot

__all__ = ["Beam", "Snapshot"]
