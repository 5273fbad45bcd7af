"""Finding named columns in a delimited file, as spreadsheets in any locale save it."""

import csv
import re
import unicodedata
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import TypeVar

from ..errors import InputError
from .text import doubt, fault, quoted, some

T = TypeVar("T")
Columns = Mapping[str, Sequence[str]]
"""For each column wanted, regular expressions for its heading (see `heading_key`), the preferred first."""

MAX_LINES = 2_000_000
_HEADER_WITHIN = 100
_DELIMITERS = ",;\t| "


@dataclass(frozen=True)
class Table:
    """The wanted columns that a file has, as text, with the line on which each row starts."""

    path: Path
    headings: dict[str, str]
    cells: dict[str, list[str]]
    lines: list[int]

    def fault(self, column: str, row: int, cause: str) -> InputError:
        """The error for one cell."""
        cell = self.cells[column][row]
        what = f"{quoted(cell)} {cause}" if cell else "is empty. Fill it in, or delete the row"
        return fault(self.path, self.lines[row], f"{self.headings[column]} {what}.".replace("?.", "?"))

    def read(self, column: str, parse: Callable[[str], T]) -> list[T]:
        """Parse a column. A ValueError from `parse` is reported with its file, line and cell."""
        values: list[T] = []
        try:
            for cell in self.cells[column]:
                values.append(parse(cell))
        except ValueError as error:
            raise self.fault(column, len(values), str(error)) from None
        return values


def heading_key(heading: str) -> str:
    """A heading without case, accents, spaces or punctuation: "Latitude (°N)" gives "latituden"."""
    return re.sub("[^a-z0-9]", "", unicodedata.normalize("NFKD", heading).lower())


def read_table(path: Path, text: str, columns: Columns, required: Sequence[str]) -> Table:
    """Read the rows under the first line that names every required column.

    Titles above that line, empty rows, repeats of the header and other columns are passed over.
    """
    if text.count("\n") > MAX_LINES + _HEADER_WITHIN:
        raise fault(path, None, f"the file is over the limit of {MAX_LINES:,} rows. Thin it out.")
    start, header_line, delimiter, header = _find_header(path, text, columns, required)
    found = _match(header, columns)
    width = max(index + 1 for index, heading in enumerate(header) if heading)
    table = Table(path, {name: header[at[0]] for name, at in found.items()}, {name: [] for name in found}, [])
    twins = [(at[0], other) for at in found.values() for other in at[1:]]
    short, comments = [], []
    for line, row in _rows(path, text, start, header_line, delimiter):
        if not any(row) or row == header:
            continue
        if row[0].startswith("#") and (len(row) < width or not any(row[1:])):
            comments.append(line)
            continue
        if any(row[len(header) :]):
            mend = " If commas are decimal marks, separate with semicolons." if delimiter == "," else ""
            raise fault(path, line, f"the row has {len(row)} cells, but the header has {len(header)}.{mend}")
        if len(row) < width:
            short.append(line)
        row += [""] * (len(header) - len(row))
        for first, second in twins:
            if row[first] != row[second]:
                cause = f"columns {header[first]!r} and {header[second]!r} mean the same, but differ."
                raise fault(path, line, f"{cause} Rename the one that is not to be used.")
        table.lines.append(line)
        last_label = row[0]
        for name, at in found.items():
            table.cells[name].append(row[at[0]])

    if not table.lines:
        raise fault(path, header_line, "there are no rows under the header.")
    if re.fullmatch("(grand)?total|sum|average", heading_key(last_label)):
        raise fault(path, table.lines[-1], f"{last_label!r} looks like a summary, not data. Delete the row.")
    if short == table.lines[-1:] and not text.endswith("\n"):
        raise fault(path, short[0], "the last row has fewer cells than the header. Is the file cut off?")
    if short and all(all(table.cells[name]) for name in required):
        doubt(path, None, f"rows have fewer cells than the header, at line {some(short)}. Check them.")
    if comments:
        doubt(path, None, f"passed over comments among the rows, at line {some(comments)}.")
    return table


def _match(header: Sequence[str], columns: Columns) -> dict[str, list[int]]:
    keys = [heading_key(heading) for heading in header]
    found: dict[str, list[int]] = {}
    for name, patterns in columns.items():
        for pattern in patterns:
            if at := [index for index, key in enumerate(keys) if re.fullmatch(pattern, key)]:
                found.setdefault(name, at)
    return found


def _find_header(
    path: Path, text: str, columns: Columns, required: Sequence[str]
) -> tuple[int, int, str, list[str]]:
    """Where the rows start, and the header's line, delimiter and cells."""
    candidates = []
    for number, line in enumerate(islice(re.finditer(r".*\n?", text), _HEADER_WITHIN), start=1):
        for delimiter in _DELIMITERS:
            cells = next(
                csv.reader([line[0][:20_000].strip("#\n ")], delimiter=delimiter, skipinitialspace=True), []
            )
            header = [cell.strip() for cell in cells]
            missing = [name for name in required if name not in _match(header, columns)]
            # A title may mention the columns too. Unlike it, a header has numbers right beneath it.
            is_title = not missing and not _has_numbers_below(text, line.end(), delimiter)
            candidates.append(
                (
                    len(missing),
                    is_title,
                    number,
                    -len(header) * (delimiter != " "),
                    line.end(),
                    delimiter,
                    header,
                    missing,
                )
            )
        if min(candidates)[:2] == (0, False):
            break
    *_, number, _, start, delimiter, header, missing = min(candidates)
    if missing:
        raise fault(
            path,
            number,
            f"found no column for {' or '.join(missing)} in {quoted(header)}. "
            f"The file needs a header such as {','.join(required)}.",
        )
    return start, number, delimiter, header


def _has_numbers_below(text: str, start: int, delimiter: str) -> bool:
    below = re.compile(r"^(?!#).*\w.*", re.MULTILINE).search(text, start)
    cells = below[0].split(delimiter) if below else []
    return sum(bool(re.search(r"\d", cell)) for cell in cells) >= 2


def _rows(
    path: Path, text: str, start: int, header_line: int, delimiter: str
) -> Iterator[tuple[int, list[str]]]:
    lines = (line[0] for line in re.compile(r".*\n|.+").finditer(text, start))
    if delimiter == " ":
        lines = (line.strip() for line in lines)
    elif '" ' in text:  # the strict reader allows nothing between a closing quote and the delimiter
        lines = (re.sub(rf'" +(?=[{delimiter}\n]|$)', '"', line) for line in lines)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True)
    line = header_line + 1
    try:
        for row in reader:
            last = header_line + reader.line_num
            if last > line and any("\n" in cell and cell.count(delimiter) >= len(row) - 1 for cell in row):
                cause = f'quotation marks (") join everything up to line {last} into one row.'
                doubt(path, line, f"{cause} If these are separate rows, remove the marks.")
            yield line, [cell.strip() for cell in row]
            line = last + 1
    except csv.Error:
        raise fault(
            path, line, 'a quotation mark (") is out of place or never closed. Is the file cut off?'
        ) from None
