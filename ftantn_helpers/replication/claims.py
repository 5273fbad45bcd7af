"""The paper's quantitative claims, and the rule that says when a number agrees with one."""

from typing import Any, NamedTuple

from ..assets import shipped_table

TOLERANCE = 0.1
_WORDING = {
    "value": "{value:g}",
    "about": "about {value:g}",
    "range": "{low:g} to {high:g}",
    "under": "under {high:g}",
    "limit": "at most {high:g}",
    "design": "{design}",
}


class Claim(NamedTuple):
    """A row of `data/paper_claims.csv`. Numbers that its kind does not use are NaN."""

    id: str
    section: str
    claim: str  # in our words
    metric: str
    layer: str  # "" for the whole network
    kind: str  # one of value, about, range, under, limit and design
    value: float
    low: float
    high: float
    design: str

    @property
    def stated(self) -> str:
        """What the paper gives, as text."""
        return _WORDING[self.kind].format(**self._asdict())

    @property
    def accepted(self) -> tuple[float, float]:
        """The numbers that agree: those within 10% of a stated value, or inside a stated range."""
        if self.kind in ("value", "about"):
            return self.value * (1 - TOLERANCE), self.value * (1 + TOLERANCE)
        return self.low, self.high

    def admits(self, number: float) -> bool:
        """Whether a number agrees with the claim. The ends count, but 30 is not "under 30"."""
        low, high = self.accepted
        return bool(low <= number <= high and not (self.kind == "under" and number == high))


def paper_claims() -> dict[str, Claim]:
    """Every quantitative claim of the paper, by its id."""
    rows: list[dict[str, Any]] = shipped_table("paper_claims")
    for row in rows:
        row.update({name: float(row[name] or "nan") for name in ("value", "low", "high")})
    return {row["id"]: Claim(**row) for row in rows}
