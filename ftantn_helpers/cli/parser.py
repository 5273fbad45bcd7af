"""The commands and their options. Nothing heavy is imported here, so `--help` answers at once."""

import argparse
from functools import partial
from pathlib import Path
from typing import Any, NoReturn

from ..errors import did_you_mean
from . import options
from .options import add_jobs, add_out, add_repeated, add_scenario, add_search, path, place


class _Parser(argparse.ArgumentParser):
    """Refuses a misspelt command or option with the likely right one, and takes no abbreviations."""

    def __init__(self, **settings: Any) -> None:
        super().__init__(**settings, allow_abbrev=False)

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"ftantn: error: {message}\nSee {self.prog} --help.\n")

    def parse_known_args(self, args: Any = None, namespace: Any = None) -> Any:
        known, unknown = super().parse_known_args(args, namespace)
        if unknown:
            name = unknown[0].partition("=")[0]
            is_option = name.startswith("--") and "_" not in name  # an underscore marks a setting
            hint = did_you_mean(name, self._option_string_actions) if is_option else ""
            form = "--set NAME=VALUE" if "--set" in self._option_string_actions else "-p NAME VALUE"
            if not hint and form.split()[0] in self._option_string_actions:
                hint = f" A setting is given as {form}."
            self.error(f"cannot use {' '.join(unknown)}.{hint}")
        return known, unknown

    def _check_value(self, action: argparse.Action, value: Any) -> None:
        if action.choices and value not in (choices := list(action.choices)):
            hint = did_you_mean(value, choices)
            self.error(f"{action.dest} {value!r} is not one of {', '.join(choices)}.{hint}")


class _Version(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *_: Any, **__: Any) -> None:
        from ..workbook.manifest import versions

        print(f"ftantn {versions()['ftantn-workbook'] or '(not installed)'}")
        parser.exit()


def make_parser() -> argparse.ArgumentParser:
    """The parser of every command. Each is run by the function of its name in `commands` or `studies`."""
    parser = _Parser(prog="ftantn", description="Throughput and fairness in LEO/MEO/GEO satellite networks.")
    parser.add_argument("--version", action=_Version, nargs=0, help="show the version and exit")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    command = partial(options.add_command, commands)

    add = (one := command("reproduce", "run chapters 1 to 6 and write the paper's figures")).add_argument
    add("--profile", choices=("paper", "quick"), help="the paper's size (default), or a rough run")
    add("--all", action="store_true", help="run every chapter")
    add_out(one, "where to write (default: out)", default=Path("out"))
    what = "change a setting, or a chapter's parameter"
    add_repeated(one, "-p", "--parameter", nargs=2, metavar=("NAME", "VALUE"), help=what)
    what = "run the chapters in this folder, and not the installed ones"
    add("--notebooks", type=path, metavar="DIR", help=what)
    add_jobs(one, -1, "chapters to run at once")

    add = (one := add_scenario(command("simulate", "simulate one design"))).add_argument
    add_jobs(one, 1, "processes")
    add_out(one, "save the result, its tables and a manifest here")
    add("--per-user", action="store_true", help="save each user's place, beam, SINR and rate too")
    add("--per-beam", action="store_true", help="save each beam's satellite, aim, colour and users too")

    _add_request(add_search(command("optimize", "find a good design by Bayesian search")))
    add_search(command("sweep", "simulate every design in the search space"), jobs=-1, needs_out=True)

    add = (one := command("compare", "simulate variants on the same users, against a baseline")).add_argument
    what = "try each value, such as planner=algorithm1,fair; several --vary give every combination. "
    what += "Values that hold commas go in [brackets], except designs"
    add_repeated(one, "--vary", type=options.assignment, metavar="NAME=V1,V2", help=what)
    add("--variants", type=path, metavar="FILE.toml", help="a [table] of changes for each named variant")
    add("--baseline", metavar="NAME", help="the variant to measure against (default: the first)")
    what = "a metric to print and plot, such as layers.LEO.users (default: four main ones)"
    add("--metric", action="append", metavar="NAME", help=what)
    what = "a Python file or module to run, whose functions a planner or physics setting may then name"
    add("--functions", metavar="FILE.py", help=what)
    add_search(one)

    one = add_scenario(command("coverage", "find the worst elevation, the gaps and the closest approach"))
    add = partial(one.add_argument, type=place, metavar="LAT,LON")
    add("--passes", help="list the passes there (south: --passes=-33.9,18.4)")
    add_out(one, "save the maps, their table, the passes and a manifest here")

    one = add_scenario(command("route", "find the round trip between two places, beside a fibre's"))
    add = partial(one.add_argument, type=place, required=True, metavar="LAT,LON")
    add("--from", dest="start", help="one place (south: --from=-33.9,18.4)")
    add("--to", dest="end", help="the other place")
    add_out(one, "save a map, a table and a manifest here")

    add = (one := command("validate", "compare the channel with 3GPP TR 38.821")).add_argument
    add("--case", metavar="SC9", help="one of SC1 to SC30 (default: all)")
    add("--uplink", action="store_true", help="judge the uplink's calibration instead")
    options.add_json(one)

    one = command("init", "copy the notebooks, data and manual to a folder of your own")
    one.add_argument("folder", type=path, metavar="DIR")

    from ftantn_course.cli import add_commands  # here, since it imports this package's options

    add_commands(commands)

    add = (one := command("book", "render the executed chapters and the manual as HTML pages")).add_argument
    add_out(one, "where to write (default: out/book)", default=Path("out/book"))
    add("--notebooks", type=path, metavar="DIR", help="render the chapters in this folder, such as a run's")
    return parser


def _add_request(optimize: argparse.ArgumentParser) -> None:
    """Add the options of `optimize` that are no settings, and list their names as `request`."""
    optimize.set_defaults(request=(request := list[str]()))

    def ask(*names: str, **settings: Any) -> None:
        request.append(optimize.add_argument(*names, **settings).dest)

    ask("--n-trials", "--trials", metavar="N", help="designs to try (default: 60)")
    ask("--max-satellites", metavar="N", help="budget of satellites, in all layers together")
    ask("--min-jfi", metavar="JFI", help="floor on Jain's index")
    ask("--min-p5-rate-mbps", metavar="RATE", help="floor on the 5th-percentile rate")
    ask("--min-availability", metavar="SHARE", help="floor on coverage's availability; 1 allows no gap")
    ask("--min-separation-km", metavar="KM", help="floor on the distance between any two satellites")
    ask("--min-satisfied-share", metavar="SHARE", help="floor on the share of users who get demand_mbps")
    ask("--max-round-trip-ms", metavar="MS", help="ceiling on the round trip")
    flag: dict[str, Any] = {"action": "store_const", "const": "true"}
    ask("--each-user", **flag, help="hold every user to the availability, share and ceiling, not their mean")
    ask("--fewest-satellites", **flag, help="seek the smallest design that keeps the limits, not Eq. 15")
    ask("--min-assured-share", metavar="SHARE", help="floor on the share of users who get service")
    ask("--least-cost", **flag, help="seek the cheapest design that keeps that floor, not Eq. 15")
    ask("--n-screened", metavar="N", help="designs to screen by geometry first (default: 3000)")
