"""Two-line element sets, with or without name lines."""

import re
from collections import deque
from datetime import UTC, datetime, timedelta
from pathlib import Path

from sgp4.api import Satrec
from sgp4.io import compute_checksum, fix_checksum

from ..errors import warn
from .element_set import ElementSet
from .report import Report
from .times import full_year

_LENGTH = 69
ELEMENTS = re.compile(r"[12]\s+[A-Z]?\d{1,5}[A-Z]?\s+(\S+\s+)?\d+\.\d")
"""How a line of elements starts."""
# Which columns hold numbers, and where their points are. sgp4 reads a damaged line without complaint.
_NUMBER, _EXPONENT = r" [A-HJ-NP-Z\d ][\d ]{4}", r"( [ +-][ \d]{5}[ +-]\d|[ +-]\d{5}-\d\d)"
_FORM = re.compile(
    rf"1{_NUMBER}.{{11}}\d\d[ \d]{{3}}\.\d{{8}}.[ 0+-]\.\d{{8}}{_EXPONENT}{_EXPONENT}.*"
    rf"|2{_NUMBER}(?=( +\d+\.\d+){{2}} +\d+( +\d+\.\d+){{3}})( .{{8}}){{2}} .{{7}}( .{{8}}){{2}} .{{11}}.*"
)


def parse_tle(path: Path, text: str) -> list[ElementSet]:
    """Every sound set in a TLE file. The line of text before a set is its name."""
    stripped = (row.replace("\xa0", " ").strip().strip('"') for row in text.split("\n"))
    rows = deque((line, row) for line, row in enumerate(stripped, start=1) if row and not row.startswith("#"))
    report, name = Report(path, "set"), ""
    sets, texts, unchecked = [], [], []
    while rows:
        line, row = rows.popleft()
        if not ELEMENTS.match(row):
            name = row
            texts += [line] * bool(report.n_records)  # text above the first set is a title
            continue
        second = rows.popleft()[1] if row[0] == "1" and rows and re.match(r"2(\s|$)", rows[0][1]) else ""
        del texts[len(texts) - bool(name) :]
        report.n_records += 1
        try:
            sets.append(_element_set(name, row, second))
            unchecked += [line] * (len(row) < _LENGTH)
        except ValueError as error:
            if not rows and "cut off" in str(error):  # there is no telling how many sets are missing
                raise report.fault(line, str(error)) from None
            report.lose(line, str(error))
        name = ""
    report.check()
    report.doubt("passed over text that has no elements after it. Is the file cut off?", texts)
    report.doubt("some sets have no checksums, so damage would go unseen.", unchecked)
    warn(*report.warnings())
    return sets


def _checked(row: str, has_checksum: bool) -> str:
    """A line as sgp4 can read it."""
    which = f"line {row[0]} of the set"
    if has_checksum and (len(row) < _LENGTH or row[_LENGTH : _LENGTH + 1].strip()):
        cause = "Is the file cut off, or were its spaces changed? Download it again."
        raise ValueError(f"{which} has {len(row)} characters, and needs {_LENGTH}. {cause}")
    row = row[:_LENGTH]
    if not (row.isascii() and _FORM.fullmatch(row)):
        raise ValueError(f"{which} has a number out of its columns, or a letter in one. Download it again.")
    if has_checksum and row[-1] != str(expected := compute_checksum(row)):
        cause = f"{which} has the checksum {row[-1]}, but adds up to {expected}."
        raise ValueError(f"{cause} It was edited or damaged: download it again.")
    return fix_checksum(re.sub(r"([ +-])(\d{5})-(\d\d)", _one_digit_exponent, row))


def _one_digit_exponent(field: re.Match[str]) -> str:
    """sgp4 would read 52000-10 as 0.52, and not as 0.52e-10."""
    exponent = min(int(field[3]), 9)
    return f" {field[1]}{round(int(field[2]) * 10.0 ** (exponent - int(field[3]))):05}-{exponent}"


def _element_set(name: str, first: str, second: str) -> ElementSet:
    if first[0] == "2":
        raise ValueError("line 2 of an element set has no line 1 before it. Is that line damaged?")
    if not second:
        raise ValueError("line 1 of an element set has no line 2 after it. Is the file cut off?")
    has_checksums = {len(first), len(second)} != {_LENGTH - 1}
    first, second = _checked(first, has_checksums), _checked(second, has_checksums)
    if first[2:7] != second[2:7]:
        raise ValueError(f"line 1 of the set is of satellite {first[2:7]}, but line 2 is of {second[2:7]}.")
    if first[62] == "4":
        raise ValueError("these are SGP4-XP elements (type 4), which SGP4 cannot propagate.")
    if not (0 < float(first[20:32]) < 368 and float(second[8:16]) <= 180 and 0 < float(second[52:63]) <= 20):
        raise ValueError(
            "the set needs an epoch in its year, an inclination to 180° and 0 to 20 turns a day."
        )
    model = Satrec.twoline2rv(first, second)
    epoch = datetime(full_year(model.epochyr), 1, 1, tzinfo=UTC) + timedelta(days=model.epochdays - 1)
    return ElementSet(str(model.satnum), name.removeprefix("0 "), epoch, model)
