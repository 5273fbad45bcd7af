"""What the chapters need to run as notebooks: parameters, saved figures, computed prose and sliders."""

from ..lazy import lazy_names

__all__, __getattr__, __dir__ = lazy_names(__name__, chapter="Chapter say", explorer="explore")
