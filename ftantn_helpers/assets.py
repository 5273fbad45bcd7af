"""Where the shipped data and notebooks are, in a checkout or in an installed wheel."""

import csv
from pathlib import Path

_PACKAGE = Path(__file__).resolve().parent
_ROOT = _PACKAGE / "shipped" if (_PACKAGE / "shipped").is_dir() else _PACKAGE.parent

DATA = _ROOT / "data"
NOTEBOOKS = _ROOT / "notebooks"


def shipped_table(name: str) -> list[dict[str, str]]:
    """The rows of a table in data/, such as "links/dvb_s2x_modcods"."""
    with open(DATA / f"{name}.csv", encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))
