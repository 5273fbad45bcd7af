"""Running a scenario: the cascade through the layers, its measurements and the result."""

from .engine import Engine, Service
from .result import Result, load_result
from .run import simulate

__all__ = ["Engine", "Result", "Service", "load_result", "simulate"]
