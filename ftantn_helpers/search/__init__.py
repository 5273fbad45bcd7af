"""Choosing a design: by Bayesian optimization, or by trying every one."""

from .errors import InfeasibleError
from .exhaustive import sweep
from .guided import optimize
from .results import SearchResult, SweepResult
from .stored import stored_sweep

__all__ = ["InfeasibleError", "SearchResult", "SweepResult", "optimize", "stored_sweep", "sweep"]
