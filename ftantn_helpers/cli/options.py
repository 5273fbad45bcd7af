"""Options that several commands have. Nothing heavy is imported here, so `--help` answers at once."""

import contextlib
import os
from argparse import ArgumentParser, ArgumentTypeError
from pathlib import Path
from typing import Any


def add_command(commands: Any, name: str, purpose: str) -> ArgumentParser:
    """Add a command, whose `purpose` is a phrase such as "simulate one design"."""
    return commands.add_parser(name, help=purpose, description=f"{purpose[0].upper()}{purpose[1:]}.")


def path(text: str) -> Path:
    """The type of an option that names a file or folder."""
    if not text.strip():
        raise ArgumentTypeError("the path is empty.")
    return Path(os.path.expanduser(text))


def _jobs(text: str) -> int:
    if text != "-1" and not (text.isdecimal() and 1 <= int(text) <= 1024):
        raise ArgumentTypeError(f"{text!r} is not allowed: give 1 to 1024, or -1 for every core.")
    return int(text)


def assignment(text: str) -> tuple[str, str]:
    """The type of an option that takes NAME=VALUE."""
    name, equals, value = text.partition("=")
    if not equals or not name.strip():
        raise ArgumentTypeError(f"cannot read {text!r}. Write NAME=VALUE, such as n_users=200.")
    return name.strip(), value.strip()


def place(text: str) -> tuple[float, float]:
    """The type of an option that takes LAT,LON."""
    with contextlib.suppress(ValueError):
        lat, lon = map(float, text.split(","))
        if abs(lat) <= 90 and -180 <= lon <= 360:
            return lat, lon
    raise ArgumentTypeError(f"cannot use {text!r}. Write latitude,longitude in degrees, as in 63.75,-68.52.")


def add_jobs(parser: ArgumentParser, default: int, what: str) -> None:
    """Add --jobs."""
    words = f"{what}; -1 is one for each core (default: {default})"
    parser.add_argument("--jobs", type=_jobs, default=default, metavar="N", help=words)


def add_json(parser: ArgumentParser) -> None:
    """Add --json, which `running.report` obeys."""
    parser.add_argument("--json", action="store_true", help="print only JSON on standard output")


def add_repeated(parser: ArgumentParser, *names: str, **options: Any) -> None:
    """Add an option that may be given many times."""
    parser.add_argument(*names, action="append", default=[], **options)


def add_out(parser: ArgumentParser, what: str, **options: Any) -> None:
    """Add --out."""
    parser.add_argument("--out", type=path, metavar="DIR", help=what, **options)


def add_scenario(parser: ArgumentParser) -> ArgumentParser:
    """Add a scenario file, --preset, --design, --set and --json. `running.given_settings` reads them."""
    add, what = parser.add_argument, "a scenario file (default: the paper's)"
    add("scenario", nargs="?", type=path, metavar="SCENARIO.toml", help=what)
    add("--preset", metavar="NAME", help="paper, literal, 3gpp, inferred (fitted) or broadband")
    add("--design", metavar="9x15,7x3", help="planes x satellites for each designed layer")
    what = "change a setting, such as n_users=200 or layers.LEO.altitude_km=550"
    add_repeated(parser, "--set", type=assignment, metavar="NAME=VALUE", help=what)
    add_json(parser)
    return parser


def add_search(parser: ArgumentParser, jobs: int = 1, needs_out: bool = False) -> ArgumentParser:
    """Add the options of `add_scenario`, and --jobs, --scheduler and --out."""
    add_jobs(add_scenario(parser), jobs, "processes on this machine")
    parser.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask scheduler's workers instead")
    add_out(parser, "save here as the run goes; the same command resumes it", required=needs_out)
    return parser
