"""Finding a table's header and delimiter, under any titles."""

import csv
import re
import unicodedata
from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import islice, product
from typing import NamedTuple

Ranks = dict[str, dict[int, int]]
"""For each kind of column, the index of every heading that may be it, and its rank, from 0, in order."""

HEADER_WITHIN = 100


class Header(NamedTuple):
    """A table's headings, and where its rows are."""

    cells: list[str]
    delimiter: str
    line: int
    """The line above the first row."""
    start: int
    """Where the first row starts in the text."""


def heading_key(heading: str) -> str:
    """A heading without case, accents, spaces or punctuation: "Latitude (°N)" gives "latituden"."""
    return re.sub("[^a-z0-9]", "", unicodedata.normalize("NFKD", heading).lower())


def rank_headings(headings: Sequence[str], patterns: Mapping[str, Sequence[str]]) -> Ranks:
    """Match headings to each kind's regular expressions for a `heading_key`, the preferred first."""
    keys = [heading_key(heading)[:100] for heading in headings]
    ranks: Ranks = {}
    for kind, choices in patterns.items():
        for (rank, pattern), (index, key) in product(enumerate(choices), enumerate(keys)):
            if re.fullmatch(pattern, key):
                ranks.setdefault(kind, {}).setdefault(index, rank)
    return ranks


def named_header(text: str, count_missing: Callable[[list[str]], int]) -> Header:
    """The first line that names every column needed or, failing that, the one that lacks fewest."""

    def flaws(header: Header) -> tuple[int, bool, int, int]:
        missing = count_missing(header.cells)
        # A title may mention the columns too. Unlike it, a header has numbers right beneath it.
        below = re.compile(r"^(?!#).*\w.*|\Z", re.MULTILINE).search(text, header.start)
        cells = (below[0] if below else "").split(header.delimiter)
        is_title = not missing and sum(bool(re.search(r"\d", cell)) for cell in cells) < 2
        return missing, is_title, header.line, -len(header.cells) * (header.delimiter != " ")

    return min(top_lines(text, ",;\t| "), key=flaws)


def top_lines(text: str, delimiters: str) -> Iterator[Header]:
    """Each line at the top of the text, split at each delimiter in turn."""
    for number, line in enumerate(islice(re.finditer(r".*\n?", text), HEADER_WITHIN), start=1):
        for mark in delimiters:
            cells = next(csv.reader([line[0][:20_000].strip("#\n ")], delimiter=mark, skipinitialspace=True))
            yield Header([cell.strip() for cell in cells], mark, number, line.end())
