"""What the chapters need to run as notebooks: parameters, saved figures, computed prose and sliders."""

from .chapter import Chapter, say
from .explorer import explore

__all__ = ["Chapter", "explore", "say"]
