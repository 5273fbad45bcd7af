"""Helpers for the FTA-NTN workbook.

The names in `__all__` are the stable interface. Each loads on first use, so that the command line
can refuse bad input before the numerical libraries are imported.
"""

from . import compat
from .lazy import lazy_names

compat.install()

__all__, __getattr__, __dir__ = lazy_names(
    __name__,
    scenario="Scenario Design",
    simulation="simulate simulate_steps Environment load_result",
    search="optimize sweep compare",
    cover="coverage",
    planning="Beam",
    errors="InputError",
)
