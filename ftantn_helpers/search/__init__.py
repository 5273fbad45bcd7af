"""Choosing a design, by Bayesian optimization or by trying every one, and comparing variants."""

from ..lazy import lazy_names

__all__, __getattr__, __dir__ = lazy_names(
    __name__,
    comparing="compare",
    comparison="Comparison",
    errors="InfeasibleError",
    exhaustive="rescore sweep",
    fewest="fewest_to_match stored_fewest",
    guided="optimize",
    results="SearchResult SweepResult",
    space="narrowed",
    stored="stored_searches stored_sweep",
)
