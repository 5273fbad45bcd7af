"""The realizations of a comparison that are done, and their place in its folder.

A saved part holds `values`, the numbers of its realizations end to end, and `index`: JSON that gives each
variant's settings, engine, realizations and the shapes of its variables.
"""

import json
import math
from collections import defaultdict
from collections.abc import Iterable
from itertools import chain
from typing import Any, NamedTuple

import numpy as np
from tqdm import tqdm

from ..geometry import Array
from ..simulation import Engine
from ..simulation.measure import measure
from ..simulation.workers import Job, Workers
from .checkpoint import Checkpoint, save_in_batches
from .compare_variants import Variant, naming
from .exhaustive import SAVE_SECONDS
from .fingerprint import no_longer_gives, spread
from .identity import differences, identity

_TOLERANCE = 1e-6


class Piece(NamedTuple):
    """What was measured in one realization of a variant."""

    variant: str
    realization: int
    found: dict[str, Array]


def measure_piece(engine: Engine, piece: tuple[str, list[int]]) -> list[Piece]:
    """Measure some realizations of a named variant."""
    name, realizations = piece
    with naming(name):
        return [Piece(name, realization, measure(engine, realization)) for realization in realizations]


class Progress:
    """The finished realizations, starting with those that `saved` holds, if they still hold."""

    def __init__(self, variants: list[Variant], kinds: dict[str, str], saved: Checkpoint) -> None:
        self._kinds, self._saved = kinds, saved
        self._settings = {v.name: identity(v.scenario) for v in variants if saved.active}
        self._done: dict[str, dict[int, Piece]] = {variant.name: {} for variant in variants}
        for index, values in saved.read("index", "values"):
            self._read(json.loads(index.tobytes()), values)
        self._check_model([variant for variant in variants if self._done[variant.name]])

    def __len__(self) -> int:
        return sum(map(len, self._done.values()))

    def missing(self, variant: Variant) -> list[int]:
        """The realizations of a variant that are still to do."""
        return [r for r in range(variant.scenario.n_realizations) if r not in self._done[variant.name]]

    def pop(self, name: str) -> list[Piece]:
        """Hand over a variant's realizations, in order."""
        return [piece for _, piece in sorted(self._done.pop(name).items())]

    def collect(self, batches: Iterable[list[Piece]], bar: tqdm) -> None:
        """Take in finished work, and save it."""

        def take(pieces: list[Piece]) -> list[Piece]:
            for piece in pieces:
                self._done[piece.variant][piece.realization] = piece
            bar.update(len(pieces))
            return pieces

        save_in_batches(map(take, batches), self._write, SAVE_SECONDS)

    def _write(self, batches: list[list[Piece]]) -> None:
        if not self._saved.active:
            return
        groups = defaultdict(list)
        for piece in chain(*batches):
            groups[piece.variant].append(piece)
        index = {
            name: {
                "settings": self._settings[name],
                "engine": self._kinds[name],
                "realizations": [piece.realization for piece in group],
                "shapes": {variable: np.shape(values) for variable, values in group[0].found.items()},
            }
            for name, group in groups.items()
        }
        values = [np.ravel(v) for group in groups.values() for piece in group for v in piece.found.values()]
        self._saved.add(
            index=np.frombuffer(json.dumps(index).encode(), np.uint8), values=np.concatenate(values)
        )

    def _read(self, index: dict[str, Any], values: Array) -> None:
        end = 0
        for name, entry in index.items():
            if name in self._done:
                if changed := differences(entry["settings"], self._settings[name]):
                    self._saved.refuse(f"in variant {name!r}, {'; '.join(changed[:8])}")
                if entry["engine"] != self._kinds[name]:
                    self._saved.refuse_model(
                        f"the {entry['engine']} engine made variant {name!r}, "
                        f"and now the {self._kinds[name]} one would run"
                    )
            for realization in entry["realizations"]:
                found = {}
                for variable, shape in entry["shapes"].items():
                    start, end = end, end + math.prod(shape)
                    found[variable] = values[start:end].reshape(shape)
                if name in self._done:
                    self._done[name][realization] = Piece(name, realization, found)

    def _check_model(self, begun: list[Variant]) -> None:
        """Repeat a realization of a few variants, among which is every choice and function that any makes."""
        chosen, jobs = set(spread(len(begun)).tolist()), []
        seen: set[tuple[str, object]] = set()
        for number, (name, scenario, *_) in enumerate(begun):
            choices = {
                (setting, id(value) if callable(value) else value)
                for setting, value in scenario.flat().items()
                if callable(value) or isinstance(value, str | bool)
            } | {(setting, None) for setting in scenario.changes()}
            if number in chosen or not choices <= seen:
                seen |= choices
                piece = (name, [min(self._done[name])])
                jobs.append(Job(name, scenario, self._kinds[name], measure_piece, piece))
        for job, (again,) in zip(jobs, Workers(None).map_jobs(jobs), strict=True):
            if change := _change(self._done[job.name][again.realization].found, again.found):
                where = f"in one realization of variant {job.name!r}"
                self._saved.refuse_model(no_longer_gives(job.scenario, f"{where}, {change}"))


def _change(then: dict[str, Array], now: dict[str, Array]) -> str:
    for variable, values in now.items():
        if variable not in then:
            return f"{variable} was not measured"
        for old, new in zip(np.ravel(then[variable]), np.ravel(values), strict=True):
            if not np.isclose(old, new, _TOLERANCE, _TOLERANCE * 1e-3, equal_nan=True):
                return f"{variable} was {old:.7g} and is now {new:.7g}"
    return ""
