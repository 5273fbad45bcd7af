"""JSON whose faults are reported by line, like those of any other file."""

import json
import re
from pathlib import Path
from typing import Any

from ..errors import InputError
from .text import fault

Keys = tuple[int | str, ...]

_MAX_DEPTH = 100
_GAP = re.compile(r"[\s,:\x1e]*")
_decode = json.JSONDecoder(strict=False).raw_decode


class JsonFile:
    """The documents in a file: one as a rule, or several if downloads were joined or it has one a line."""

    def __init__(self, path: Path, text: str) -> None:
        text = re.sub(r"(?m)^[ \t]*(//|#).*", "", text)  # whole lines of comment
        self.path, self.text = path, text
        self.documents: list[Any] = []
        at = self._skip(0)
        try:
            while at < len(text):
                document, end = _decode(text, at)
                self.documents.append(document)
                at = self._skip(end)
        except json.JSONDecodeError as error:
            cause = f"this is not valid JSON at column {error.colno}: {error.msg.removesuffix(' at')}."
            if re.search(r",\s*[\]}]", text[max(error.pos - 200, 0) : error.pos + 200]):
                cause += " No comma may come before a closing bracket."
            if text.count("[") + text.count("{") > text.count("]") + text.count("}"):
                cause += " A bracket is never closed: is the file cut off?"
            raise fault(path, error.lineno, cause) from None
        except (RecursionError, ValueError):
            raise fault(path, None, "the JSON is nested too deeply, or has an endless number.") from None

    def check_depth(self, keys: Keys) -> None:
        """Refuse nesting that the parser can take, but that a reader's recursion could not."""
        if len(keys) > _MAX_DEPTH:
            raise fault(self.path, None, "the JSON is nested too deeply.")

    def _skip(self, at: int) -> int:
        gap = _GAP.match(self.text, at)
        return gap.end() if gap else at

    def _next(self, at: int) -> int:
        return self._skip(_decode(self.text, at)[1])

    def line(self, keys: Keys) -> int:
        """The line on which `documents[keys[0]][keys[1]]...` starts. It reads the file again to find it."""
        at = -1
        for key in keys:
            at = self._skip(at + 1)
            if isinstance(key, str):
                while _decode(self.text, at)[0] != key:
                    at = self._next(self._next(at))
            for _ in range(1 if isinstance(key, str) else key):
                at = self._next(at)
        return self.text.count("\n", 0, max(at, 0)) + 1

    def fault(self, keys: Keys, cause: str) -> InputError:
        """The error for the value at `keys`."""
        return fault(self.path, self.line(keys), cause)
