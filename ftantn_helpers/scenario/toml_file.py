"""A scenario from a TOML file."""

import os
import re
import tomllib
from collections.abc import Collection, Iterator, Mapping
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from ..errors import InputError
from ..readers.text import fault, quoted, read_text, why_no_file

FORMAT_VERSION = 1
MAX_MEGABYTES = 1
_PATHS = ("region", "users_file", "gateways_file", "elements_file")
_QUOTED_PATH = re.compile(rf"""((?:{"|".join(_PATHS)})["']?\s*=\s*")([^"\n]*)(?=")""")
_SLIPS = {
    "[“”‘’]": 'Use straight quotes (").',
    r"=\s*-?\d+,\d+\s*(#|$)": "Write a decimal point, and no comma.",
    r"=\s*(True|False|TRUE|FALSE)\b": "Write true or false in lower case.",
    r"=\s*[^\s\"'\[{][^\"'#]*(#|$)": "Put quotes round text, and no unit after a number.",
    r"^[^=\[]*$": "Write name = value, or start a comment with #.",
}


class TomlFile(NamedTuple):
    """A file of settings, in the format that this release reads."""

    text: str
    tables: dict[str, Any]
    """Without `format_version`. Paths, which the file gives relative to itself, are absolute."""
    lines: dict[str, int]
    files: dict[str, Path]
    """Those paths, by their settings' dotted names."""


def read_tables(path: Path) -> TomlFile:
    """Read a scenario file, or a file of variants."""
    text = read_text(path, MAX_MEGABYTES).replace("\xa0", " ")
    tables, lines = _parse(path, text), _key_lines(text)
    version = tables.pop("format_version", FORMAT_VERSION)
    if str(version) != str(FORMAT_VERSION):
        cause = f"format_version = {version!r} is not known. This release reads version {FORMAT_VERSION}."
        raise fault(path, lines.get("format_version"), cause)
    return TomlFile(text, tables, lines, dict(_resolve_paths(tables, path.absolute().parent)))


def read_toml(make: Any, path: str | Path, settings: dict[str, Any]) -> Any:
    """Read a file into the scenario class `make`, then apply `settings`, which win over it.

    Paths in the file are relative to the file, and come back absolute. Paths in `settings` stay as given.
    """
    path = Path(path)
    text, given, lines, files = read_tables(path)
    locate = partial(_locate, path, text, lines, make.model_fields)
    design, new_design = given.pop("design", None), settings.pop("design", None)
    preset = settings.pop("preset", None)
    if preset is not None:
        given["preset"] = make(preset).preset
    replaced = {*settings} - {"layers", "layer_order" if design else ""}
    try:
        scenario = make(**{name: value for name, value in given.items() if name not in replaced})
        scenario = scenario.with_design(str(design)) if design else scenario
    except InputError as error:
        raise InputError("\n".join(map(locate, str(error).splitlines()))) from None
    scenario = scenario.replace(**settings)

    in_use = scenario.flat()
    for name, file in files.items():
        if str(in_use.get(name)) == str(file) and (cause := why_no_file(file)):
            raise InputError(locate(f"{name} is {file}, but {cause}"))
    return scenario.with_design(new_design) if new_design else scenario


def _parse(path: Path, text: str) -> dict[str, Any]:
    try:
        return tomllib.loads(_QUOTED_PATH.sub(_keep_backslashes, text))
    except RecursionError:
        raise fault(path, None, "the TOML is nested too deeply.") from None
    except ValueError as error:
        rows = text.rstrip("\n").split("\n")
        cause, _, place = str(error).partition(" (at ")
        number = re.match(r"line (\d+)", place)
        line = min(int(number[1]), len(rows)) if number else len(rows)
        row = rows[line - 1].strip()
        if re.search("overwrite|twice|redefine", cause):
            mend = "Give each setting and each table once."
        else:
            mend = next((mend for slip, mend in _SLIPS.items() if re.search(slip, row)), "")
        raise fault(path, line, f"{quoted(row)} is not valid TOML: {cause}. {mend}".strip()) from None


def _keep_backslashes(match: re.Match[str]) -> str:
    r"""Double the backslashes of a path typed as "data\new.csv", which TOML would read as escapes."""
    is_typed = "\\" in re.sub(r"\\(\\|u[0-9a-fA-F]{4}|U[0-9a-fA-F]{8})", "", match[2])
    return match[1] + match[2].replace("\\", "\\\\") if is_typed else match[0]


def _resolve_paths(table: dict[str, Any], folder: Path, prefix: str = "") -> Iterator[tuple[str, Path]]:
    """Make the paths in a table absolute, in place, and yield each with its setting's dotted name."""
    for name, value in table.items():
        field = name.rpartition(".")[2]
        if isinstance(value, dict):
            yield from _resolve_paths(value, folder, f"{prefix}{name}.")
        elif field in _PATHS and isinstance(value, str) and value.lower() not in ("", "none"):
            file = Path(os.path.abspath(folder / os.path.expanduser(value.replace("\\", "/"))))
            if (
                field != "region"
                or re.search(r"(?i)[/\\]|\.((geo)?json|shp|gpkg|km[lz])$", value)
                or os.path.isfile(file)
            ):
                table[name] = str(file)
                yield prefix + name, file


def _key_lines(text: str) -> dict[str, int]:
    """The line of each table and key, by dotted name. tomllib does not keep them."""
    lines: dict[str, int] = {}
    table: list[str] = []
    for number, row in enumerate(text.split("\n"), start=1):
        if found := re.match(r"\s*(?:\[+([^\],]+)\]+\s*(?:#|$)|([^=#]+)=)", row):
            parts = [part.strip(" \t\"'") for part in (found[1] or found[2]).split(".")]
            table, parts = (parts, parts) if found[1] else (table, table + parts)
            for depth in range(len(parts)):
                lines.setdefault(".".join(parts[: depth + 1]), number)
    return lines


def _locate(path: Path, text: str, lines: Mapping[str, int], known: Collection[str], message: str) -> str:
    """Put the file and the line in front of a message about a setting."""
    subject = re.sub(r" Did you mean '.*?'\?", "", message)
    subject = re.sub("^(There is no layer|The layer name) '", "layers.", subject)
    named = [
        (found.start(), -len(name), name)
        for name in lines
        if (found := re.search(rf"(?<![\w.]){re.escape(name)}(?!\w)", subject))
    ]
    name = min(named)[2] if named else ""
    line = lines.get(name)
    if not line and (value := re.search("'(.+?)'", subject)):
        rows = enumerate(text.split("\n"), start=1)
        line = next((number for number, row in rows if value[1] in row.partition("#")[0]), None)
    field = name.rpartition(".")[2]
    if "no setting" in message and field != name and field in (*known, "layer_order", "design"):
        message = f"{field} belongs to the whole scenario. Move it above the first [table]."
    elif "no setting" in message and any(other.startswith(f"{name}.") for other in lines):
        message += " Settings go at the top of the file, and a layer's under [layers.NAME]."
    return str(fault(path, line, message))
