"""The paper's claims and our assumptions as data, and the tests that chapter 7 puts them to."""

from .assumptions import assumption_table, other_readings
from .claims import paper_claims
from .counting import count_every_way
from .optimum import duel, one_layer_designs, race
from .readings import claims_met, ranked, reading_choices, reading_plan, scored_claims, stored_readings
from .sensitivity import paired_ratio
from .variants import variant
from .verdicts import compare_with_paper, judge_optimum

__all__ = [
    "assumption_table",
    "claims_met",
    "compare_with_paper",
    "count_every_way",
    "duel",
    "judge_optimum",
    "one_layer_designs",
    "other_readings",
    "paired_ratio",
    "paper_claims",
    "race",
    "ranked",
    "reading_choices",
    "reading_plan",
    "scored_claims",
    "stored_readings",
    "variant",
]
