"""Choosing a design, by Bayesian optimization or by trying every one, and comparing variants."""

from .comparing import compare
from .comparison import Comparison
from .errors import InfeasibleError
from .exhaustive import rescore, sweep
from .fewest import fewest_to_match, stored_fewest
from .guided import optimize
from .results import SearchResult, SweepResult
from .space import narrowed
from .stored import stored_searches, stored_sweep

__all__ = [
    "Comparison",
    "InfeasibleError",
    "SearchResult",
    "SweepResult",
    "compare",
    "fewest_to_match",
    "narrowed",
    "optimize",
    "rescore",
    "stored_fewest",
    "stored_searches",
    "stored_sweep",
    "sweep",
]
