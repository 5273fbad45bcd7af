"""The columns of a table as text, and the values in them."""

import contextlib
import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ..geometry import Array
from .cells import AmbiguousError, decimal_mark, is_blank, number
from .header import Ranks
from .report import Report
from .text import quoted

Rows = Iterable[tuple[int, list[str]]]
"""The line on which each row starts, and its cells."""


class Column(NamedTuple):
    """One column, as text."""

    heading: str
    cells: list[str]
    rank: int = 0

    def repeats(self) -> bool:
        """Whether some value is there twice."""
        return len(set(self.cells) - {""}) < len(self.cells) - self.cells.count("")

    def about(self, row: int, cause: str) -> str:
        """A sentence about one cell."""
        cell = self.cells[row]
        fault = f"{quoted(cell)} {cause}" if cell else "is empty"
        return f"{self.heading} {fault}.".replace("?.", "?").strip()


@dataclass
class Table(Report):
    """The wanted columns that a file has, with the line on which each row starts."""

    columns: dict[str, list[Column]] = field(default_factory=dict)
    """The columns that may be of each kind, the preferred first."""
    lines: list[int] = field(default_factory=list)
    first_row: dict[str, str] = field(default_factory=dict)
    """The first cell under every heading, wanted or not."""
    used: dict[str, str] = field(default_factory=dict)
    """The heading that was used for each kind."""
    mark: str = ""
    """The decimal mark, once some column has shown it."""

    def fill(self, headings: Sequence[str], ranks: Ranks, rows: Rows) -> None:
        """Keep the ranked columns of some rows."""
        kept: dict[int, list[str]] = {index: [] for found in ranks.values() for index in found}
        for kind, found in ranks.items():
            self.columns[kind] = [Column(headings[at], kept[at], found[at]) for at in found]
        for line, row in rows:
            self.n_records += 1
            self.lines.append(line)
            self.first_row = self.first_row or dict(zip(headings, row, strict=False))
            for index, cells in kept.items():
                cells.append(row[index] if index < len(row) else "")
        self.check()
        if not self.lines:
            raise self.fault(None, f"the file has no {self.noun}s.")

    def use(self, kind: str) -> Column:
        """The preferred column of a kind, noted as used."""
        self.used[kind] = self.columns[kind][0].heading
        return self.columns[kind][0]

    def used_headings(self) -> set[str]:
        """The headings that were used. " + " joins those of one angle."""
        return {part for heading in self.used.values() for part in [heading, *heading.split(" + ")]}

    def only(self, kind: str, mend: str = "Rename the one that is not to be used.") -> Column:
        """The preferred column of a kind, which no other of its rank may contradict."""
        first, *others = self.columns[kind]
        for other in others:
            if other.rank == first.rank and other.cells != first.cells:
                cause = f"columns {first.heading!r} and {other.heading!r} mean the same, but differ."
                raise self.fault(None, f"{cause} {mend}")
        return first

    def reject(self, column: Column, bad: Array, cause: str, is_gap: bool = False, outcome: str = "") -> None:
        """Count rows as lost, and refuse the file if that makes too many."""
        for row in np.flatnonzero(bad).tolist():
            self.lose(self.lines[row], column.about(row, cause), is_gap, outcome)
        self.check()

    def refuse(self, column: Column, is_bad: Array, cause: str) -> None:
        """Refuse the file for its first bad cell, if it has one."""
        if is_bad.any():
            raise self.fault(self.lines[is_bad.argmax()], column.about(int(is_bad.argmax()), cause))

    def read(self, column: Column, parse: Callable[[str], float], outcome: str = "") -> Array:
        """Parse a column. A cell for which `parse` raises ValueError gives NaN, and counts as lost."""
        values = np.full(len(column.cells), np.nan)
        for row, cell in enumerate(column.cells):
            try:
                values[row] = parse(cell)
            except AmbiguousError as error:
                raise self.fault(self.lines[row], column.about(row, str(error))) from None
            except ValueError as error:
                self.lose(self.lines[row], column.about(row, str(error)), is_blank(cell), outcome)
        self.check()
        return values

    def numbers(self, column: Column, parse: Callable[[str], float], outcome: str = "") -> Array:
        """Like `read`, and many times faster if every cell is a plain number."""
        with contextlib.suppress(ValueError):
            if np.isfinite(values := np.array(column.cells, dtype=float)).all():
                return values
        return self.read(column, parse, outcome)

    def amounts(self, column: Column, outcome: str = "") -> Array:
        """Numbers that may have separators of thousands."""
        mark = decimal_mark(c for c in column.cells if not re.search("[a-df-z]", c.lower())) or self.mark
        return (self.read if mark == "," else self.numbers)(column, lambda cell: number(cell, mark), outcome)
