"""What is simulated: every setting, the presets that fill the paper's gaps, and designs."""

from .design import Design, Shell
from .layer import Layer
from .settings import Scenario

__all__ = ["Design", "Layer", "Scenario", "Shell"]
