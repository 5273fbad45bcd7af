"""Dates and times as catalogues, loggers and spreadsheets write them. Faults raise ValueError."""

import contextlib
import re
from collections.abc import Iterable
from datetime import UTC, datetime, timedelta

_MONTHS = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"]
_FILLER = "(mon|tue|wed|thu|fri|sat|sun)[a-z]*|st|nd|rd|th|at"
_CLOCK = r"(\d{1,3}):([0-5]\d)(?::([0-5]\d|60)([.,]\d+)?)?\s*(?:([ap])\.?m\.?)?"
_INSTANT = re.compile(rf"(.+?)(?:[t\s,_]+{_CLOCK})?\s*(?:z|utc|gmt)?")
_OFFSET = re.compile(r"(.*\d:\d\d.*?)\s*(?:utc|gmt)?\s*([+-])(\d\d?):?(\d\d)?(?:\s*utc)?")
_YEAR_LAST = re.compile(r"(\d\d?)([/.-])\s?(\d\d?)\2\s?(\d{4}|\d\d)\b")
_UNREADABLE = "is not a date and time. Write it like 2026-04-27T12:00:00Z"


def day_comes_first(cells: Iterable[str]) -> bool | None:
    """Whether a column's dates are like 27/04/2026 or like 04/27/2026. None if no date settles it."""
    for cell in cells:
        if date := _YEAR_LAST.match(cell):
            if int(date[3]) > 12:
                return False
            if int(date[1]) > 12 or date[2] == ".":
                return True
    return None


def clock_hours(cell: str) -> float | None:
    """A time such as 14:30 or 2:30:00 PM in hours, or None if the cell is something else."""
    clock = re.fullmatch(_CLOCK, cell.lower())
    return _since_midnight(*clock.groups()) / timedelta(hours=1) if clock else None


def instant(cell: str, day_first: bool | None = None) -> datetime:
    """A date and time in UTC, which is also assumed where no offset is given."""
    try:
        with contextlib.suppress(ValueError):
            if re.match(r"\d{4}-\d\d-\d\d([T ]|$)|\d{8}T", cell):
                time = datetime.fromisoformat(cell)
                return time.astimezone(UTC) if time.tzinfo else time.replace(tzinfo=UTC)
        return _spelt_out(cell.lower().lstrip("'"), day_first)
    except OverflowError:
        raise ValueError(_UNREADABLE) from None


def _spelt_out(text: str, day_first: bool | None) -> datetime:
    offset = timedelta()
    if len(text) > 60:
        raise ValueError(_UNREADABLE)
    if zone := _OFFSET.fullmatch(text):
        text = zone[1]
        offset = timedelta(hours=int(zone[2] + zone[3]), minutes=int(zone[2] + (zone[4] or "0")))
    parts = _INSTANT.fullmatch(text)
    if not parts or int(parts[2] or 0) > 24:
        raise ValueError(_UNREADABLE)
    clock = _since_midnight(*parts.groups()[1:]) if parts[2] else timedelta()
    return _midnight(parts[1], day_first) + clock - offset


def _since_midnight(hour: str, minute: str, second: str, fraction: str, half: str) -> timedelta:
    hours = int(hour) % 12 + 12 * (half == "p") if half else int(hour)
    seconds = float((second or "0") + (fraction or "").replace(",", "."))
    return timedelta(hours=hours, minutes=int(minute), seconds=seconds)


def _midnight(text: str, day_first: bool | None) -> datetime:
    # The day of the year, as in CCSDS or a TLE. A number in the 40,000s is a spreadsheet's count of days.
    if ordinal := re.fullmatch(r"(\d{4})-(\d{3})|(?!4)(\d\d)(\d{3}\.\d+)", text):
        year, days = _year(ordinal[1] or ordinal[3]), float(ordinal[2] or ordinal[4])
        time = datetime(year, 1, 1, tzinfo=UTC) + timedelta(days=days - 1)
        if time.year != year:
            raise ValueError(f"has a day that {year} does not have")
        return time

    words = [word[:3] for word in re.findall("[a-z]+", text) if not re.fullmatch(_FILLER, word)]
    numbers = re.findall(r"\d+", text)
    if date := re.fullmatch(r"(\d{4})[/.-](\d\d?)[/.-](\d\d?)", text):
        year, month, day = map(int, date.groups())
    elif date := _YEAR_LAST.fullmatch(text):
        day, month, year = int(date[1]), int(date[3]), _year(date[4])
        if day_first is None and day != month:
            raise ValueError("could have the day or the month first. Write it like 2026-04-27T12:00:00Z")
        if day_first is False:
            day, month = month, day
    elif len(words) == 1 and words[0] in _MONTHS and len(numbers) == 2:
        day_text, year_text = numbers[::-1] if len(numbers[0]) == 4 else numbers
        day, month, year = int(day_text), _MONTHS.index(words[0]) + 1, _year(year_text)
    else:
        raise ValueError(_UNREADABLE)
    try:
        return datetime(year, month, day, tzinfo=UTC)
    except ValueError:
        raise ValueError(f"would be day {day} of month {month} of {year}, which does not exist") from None


def _year(digits: str) -> int:
    """Two-digit years run from 1957, as they do in a TLE."""
    return int(digits) if len(digits) > 2 else 1957 + (int(digits) - 57) % 100
