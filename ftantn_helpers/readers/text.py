"""Turning a file into text, whatever saved it, and saying where a fault is."""

import json
import re
from collections.abc import Sequence
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from ..errors import InputError, warn


def located(path: Path, line: int | None, cause: str, unit: str = "line") -> str:
    """A message about a line of a file, or about the file as a whole."""
    return f"{path}, {unit} {line}: {cause}" if line else f"{path}: {cause}"


def fault(path: Path, line: int | None, cause: str) -> InputError:
    """The error for a fault in a file."""
    return InputError(located(path, line, cause))


def doubt(path: Path, line: int | None, cause: str) -> None:
    """Warn of one thing in a file."""
    warn(located(path, line, cause))


def quoted(value: object) -> str:
    """A piece of a file, short enough for a message."""
    text = repr(value)
    return text if len(text) <= 60 else f"{text[:56]}...{text[-1]}"


def some(items: Sequence[object]) -> str:
    """The first few items of a list, for a message."""
    return ", ".join(map(str, items[:5])) + (f" and {len(items) - 5:,} more" if len(items) > 5 else "")


def why_no_file(path: Path) -> str:
    """Why a path cannot be opened as a file, or "" if it can."""
    try:
        if path.is_dir():
            return "this is a folder. Name a file in it."
        if path.exists():
            return ""
        beside = [other.name for other in path.parent.iterdir()] if path.parent.is_dir() else []
    except OSError as error:
        return f"it cannot be read ({error.strerror})."
    near = get_close_matches(path.name, beside, n=1, cutoff=0.75)
    return "there is no such file." + (f" Did you mean {near[0]!r}?" if near else "")


def read_bytes(path: Path, max_megabytes: int) -> bytes:
    """The bytes of a file that is neither empty nor over a limit."""
    if cause := why_no_file(path):
        raise fault(path, None, cause)
    try:
        with open(path, "rb") as file:
            data = file.read(max_megabytes * 1_000_000 + 1)
    except OSError as error:
        raise fault(path, None, f"it cannot be read ({error.strerror}).") from None
    if len(data) > max_megabytes * 1_000_000:
        raise fault(path, None, f"the file is over the limit of {max_megabytes} MB. Keep only what you need.")
    if not data.strip(b" \t\r\n\0\xef\xbb\xbf\xfe\xff"):  # but for space and a byte-order mark
        raise fault(path, None, "the file is empty.")
    return data


def read_text(path: Path, max_megabytes: int) -> str:
    """The text of a file in UTF-8, UTF-16, UTF-32 or Windows-1252, with every line ending as "\\n"."""
    from bs4 import UnicodeDammit  # slow to import, and most runs read no file

    data = read_bytes(path, max_megabytes)
    encodings = [json.detect_encoding(data), "cp1252", "latin-1"]
    text = UnicodeDammit(data, user_encodings=encodings).unicode_markup
    text = (text or "").rstrip("\0\x1a").replace("\r\n", "\n").replace("\r", "\n")
    text = text.replace("\ufeff", "").replace("\u200b", "")  # joined files have marks in the middle too
    text = re.sub(r"(?m)^```\w*$", "", text) if "```" in text else text  # copied from a page in Markdown
    if re.search("[\0-\x08]", text) or text.startswith(("%PDF", "{\\rtf")):
        mend = "Unpack a zip or gzip archive, and save a workbook (.xls, .ods) as CSV."
        raise fault(path, None, f"this is binary data or rich text, or is cut off. {mend}")
    if re.match(r"(?i)\s*<([?!]|html|head|body|[\w:.-]+(\s[^<>]*)?>\s*<)", text):
        mend = "Download the raw file, or export it as CSV, JSON or GeoJSON."
        raise fault(path, None, f"this is XML, which is not read, or a web page such as a login page. {mend}")
    return text


def json_items(path: Path, text: str) -> list[Any]:
    """The JSON documents in a text: one as a rule, but several if it has one a line or files were joined."""
    text = re.sub(r"(?m)^[ \t]*(//|#).*", "", text)  # whole lines of comment
    items, end = [], 0
    try:
        while start := re.compile(r"[^\s,\x1e]").search(text, end):
            item, end = json.JSONDecoder(strict=False).raw_decode(text, start.start())
            items.append(item)
    except json.JSONDecodeError as error:
        cause = f"this is not valid JSON at column {error.colno}: {error.msg.removesuffix(' at')}."
        mend = "Is the file cut off, or is there a comma before a closing bracket?"
        raise fault(path, error.lineno, f"{cause} {mend}") from None
    except (RecursionError, ValueError):
        raise fault(path, None, "the JSON is nested too deeply, or has an endless number.") from None
    return items
