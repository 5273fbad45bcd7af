"""The paper's claims and our assumptions as data, and the tests that chapter 7 puts them to."""

from ..lazy import lazy_names

__all__, __getattr__, __dir__ = lazy_names(
    __name__,
    assumptions="assumption_table other_readings",
    claims="paper_claims",
    counting="count_every_way",
    optimum="duel one_layer_designs race",
    readings="claims_met ranked reading_choices reading_plan scored_claims stored_readings",
    sensitivity="paired_ratio",
    variants="variant",
    verdicts="compare_with_paper judge_optimum",
)
