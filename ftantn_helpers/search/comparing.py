"""`compare`: variants of a study, run on the same users."""

import warnings
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from tqdm import tqdm

from ..errors import InputError, InputWarning, did_you_mean, quietly, warn
from ..scenario import Design, Scenario, Shell
from ..simulation import Engine, Result
from ..simulation.measure import ASIDES, VARIABLES, measure
from ..simulation.workers import check_workers, own_functions
from .compare_variants import Variant, listed, make_variants, naming, varied
from .comparison import MAIN_METRICS, Comparison, chosen_metrics
from .folder import Folder
from .identity import identity
from .results import FIXED_CLOCK, may_be_biased
from .run import Arrays, Job, running, runs_in_a_job

_ORBIT = (*Shell._fields, "walker", "j2", "elements_file", "longitudes_deg")
_JITTERED = (
    "The variants' orbits differ, so they ran on the jittered clock, where each realization has its own "
    "instants. For the paper's evenly spaced steps, set clock = 'fixed'."
)


def compare(
    scenario: Scenario | Mapping[Any, Any] | Iterable[Any] | None = None,
    variants: Mapping[Any, Any] | Iterable[Any] | None = None,
    *,
    grid: Mapping[str, Any] | None = None,
    baseline: Any = None,
    design: Design | str | None = None,
    metrics: str | Iterable[str] | None = None,
    out: str | Path | None = None,
    jobs: int = 1,
    scheduler: str | None = None,
    progress: bool = True,
    **settings: Any,
) -> Comparison:
    """Simulate variants of a study on the same users, and measure each against a baseline.

    If the variants' orbits differ and no `clock` is given, they run on the jittered clock.

    >>> compare(grid={"planner": ["algorithm1", "fair"]}, n_realizations=10).table  # doctest: +SKIP

    Args:
        scenario: what the variants start from; by default the paper's. It may be left out before `variants`.
        variants: `{name: changes}`, where changes are a dict of settings (`design` and `preset` too) or a
            whole Scenario. Those of a list are named for what they change.
        grid: `{setting: values}`. Every combination is run, with each of the `variants` if there are any.
        baseline: the name of the variant that the others are measured against; by default the first.
        design: such as "9x15,7x3", for every variant that gives none.
        metrics: those that the result shows and plots; by default four. Its table has them all.
        out: a folder to save in as the work goes. The same call resumes from it, and may add variants.
        jobs: processes to use, or -1 for one a core. The numbers do not change.
        scheduler: the address of a Dask scheduler, whose workers are used in place of `jobs`.
        progress: show a progress bar.
        settings: changes for all variants, as in `n_realizations=5`.
    """
    if isinstance(scenario, Mapping | list | tuple) and variants is None:
        scenario, variants = None, scenario
    if not isinstance(scenario, Scenario | None):
        cause = f"The first argument must be a Scenario or the variants, and is {scenario!r}."
        raise InputError(f"{cause} Read a file with Scenario.from_toml.")
    check_workers(jobs, scheduler)
    base, made = make_variants(scenario, variants, grid, design, settings)
    baseline = _baseline(made, baseline)
    metrics = _metrics(made, metrics)
    is_older = out is not None and Folder(out, "compare", identity(base)).version == 1
    made, notes = _on_one_clock(made, is_older)
    kinds, total = _choose_engines(made, progress), sum(v.scenario.n_realizations for v in made)
    with (
        running("compare", {} if out is None else identity(base), out, jobs, scheduler) as run,
        tqdm(desc="Variants x realizations", total=total, disable=not progress) as bar,
    ):
        results, found = {}, run.map(job for v in made for job in _jobs(v, kinds[v.name]))
        for name, own, its_design, *_ in made:
            parts: list[Arrays] = []
            while sum(len(part["jfi"]) for part in parts) < own.n_realizations:
                parts.append(next(found))
                bar.update(len(parts[-1]["jfi"]))
            shared = [k for k in VARIABLES if all(k in part for part in parts)]  # an older piece has fewer
            arrays = {k: np.concatenate([part[k] for part in parts]) for k in shared}
            results[name] = Result(own, arrays, kinds[name], its_design)
        comparison = Comparison(results, baseline, varied(made), metrics, notes)
        run.write_table(lambda: comparison.table)
    return comparison


def _baseline(variants: list[Variant], baseline: Any) -> str:
    """The baseline's name. In a grid of one setting, its value will do."""
    names = [variant.name for variant in variants]
    wanted = names[0] if baseline is None else str(getattr(baseline, "__name__", baseline))
    found = [wanted] if wanted in names else [name for name in names if name.partition("=")[2] == wanted]
    if len(found) != 1:
        raise InputError(
            f"baseline = {baseline!r} is no variant.{did_you_mean(wanted, names)} "
            f"The variants are {', '.join(map(repr, names[:8]))}{', …' * (len(names) > 8)}."
        )
    reference = variants[names.index(found[0])].scenario
    for variant in variants:
        for setting in ("seed", "n_realizations"):
            if (own := getattr(variant.scenario, setting)) != (other := getattr(reference, setting)):
                raise InputError(
                    f"Variant {variant.name!r} has {setting} = {own}, and the baseline has {other}. Variants "
                    f"are paired on the same users, so they share one {setting}. Give it once, for all."
                )
    return found[0]


def _on_one_clock(variants: list[Variant], is_older: bool) -> tuple[list[Variant], list[str]]:
    """The variants on the jittered clock, if their orbits differ and nobody chose a clock; and what to say.

    A folder of format version 1 was made on the fixed clock, and stays on it.
    """
    scenarios = [variant.scenario for variant in variants]
    if len(set(map(_orbits, scenarios))) == 1 or not any(map(may_be_biased, scenarios)):
        return variants, []
    if is_older or any(scenario.clock for scenario in scenarios):
        return variants, [FIXED_CLOCK + " This folder keeps the clock that it was made with." * is_older]
    return [v._replace(scenario=v.scenario.replace(clock="jittered")) for v in variants], [_JITTERED]


def _orbits(scenario: Scenario) -> tuple[Any, ...]:
    """All that decides where a scenario's satellites are."""
    layers = (layer for layer in scenario.layers.values() if layer.kind != "platforms")
    orbits = frozenset(tuple(getattr(layer, name, None) for name in _ORBIT) for layer in layers)
    return orbits, scenario.start_time, scenario.greenwich_deg, scenario.earth_rotation


def _metrics(variants: list[Variant], metrics: str | Iterable[str] | None) -> list[str]:
    if metrics is None:
        return list(MAIN_METRICS)
    layers = dict.fromkeys(layer for variant in variants for layer in variant.scenario.layers)
    dims = {name: variable.dims for name, variable in VARIABLES.items() if name not in ASIDES}
    known = [name for name in dims if not {"layer", "user"} & {*dims[name]}]
    known += [f"layers.{layer}.{name}" for name in dims if "layer" in dims[name] for layer in layers]
    return chosen_metrics(metrics, known)


def _choose_engines(variants: list[Variant], progress: bool) -> dict[str, str]:
    """Each variant's engine, as `simulate` would choose it. A variant that cannot run is refused here."""
    warned: dict[str, list[str]] = defaultdict(list)
    kinds = {}
    for variant in tqdm(variants, "Checking variants", leave=False, delay=2, disable=not progress):
        with naming(variant.name), warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", InputWarning)
            engine = Engine(variant.scenario)
            engine.fleets()
            kinds[variant.name] = engine.choose()
            if own_functions(variant.scenario):
                next(engine.steps())  # so that a function which cannot work fails now
        for found in caught:
            if issubclass(found.category, InputWarning):
                warned[str(found.message)].append(variant.name)
            else:
                warnings.warn_explicit(found.message, found.category, found.filename, found.lineno)
    for message, names in warned.items():
        warn(f"{listed(list(dict.fromkeys(names)), len(variants))}: {message}")
    return kinds


def _jobs(variant: Variant, kind: str) -> Iterator[Job]:
    with quietly():  # given when it was checked
        engine = Engine(variant.scenario)
    engine.kind, everything = kind, range(variant.scenario.n_realizations)
    size, label = runs_in_a_job(engine), [variant.name, str(variant.scenario.full_design)]
    for start in everything[::size]:
        yield Job(engine, partial(_measure, variant.name), everything[start : start + size], label)


def _measure(name: str, engine: Engine, realization: int) -> Arrays:
    with naming(name):
        with quietly():
            engine.fleets()
        return measure(engine, realization)
