"""The paper's claims and our assumptions as data, and the tests that chapter 7 puts them to."""

from .assumptions import assumption_table, other_readings
from .claims import paper_claims
from .counting import count_every_way
from .optimum import duel, one_layer_designs, race
from .sensitivity import paired_ratio
from .variants import variant
from .verdicts import compare_with_paper, judge_optimum

__all__ = [
    "assumption_table",
    "compare_with_paper",
    "count_every_way",
    "duel",
    "judge_optimum",
    "one_layer_designs",
    "other_readings",
    "paired_ratio",
    "paper_claims",
    "race",
    "variant",
]
