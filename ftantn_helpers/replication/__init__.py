"""The paper's claims and our assumptions as data, and the verdicts that follow from them."""

from .claims import Claim, paper_claims
from .verdicts import compare_with_paper

__all__ = ["Claim", "compare_with_paper", "paper_claims"]
