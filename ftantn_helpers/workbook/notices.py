"""What a reader is told: warnings, errors, and how a scenario differs from the paper's."""

import textwrap
import warnings
from collections.abc import Collection
from pathlib import Path
from typing import Any

from ..errors import InputError, InputWarning
from ..scenario import Scenario
from ..scenario.layer import BEAM_SIZES


def use_plain_warnings() -> None:
    """From now on print each distinct warning once, as one line, without the source line that raised it."""
    shown: set[str] = set()

    def one_line(message: Warning | str, *_: Any, **__: Any) -> str:
        line = f"Warning: {' '.join(str(message).split())}\n"
        is_new = line not in shown
        shown.add(line)
        return line * is_new

    warnings.formatwarning = one_line  # type: ignore[assignment]
    warnings.filterwarnings("always", category=InputWarning, append=True)  # a user's own filter comes first


def use_plain_errors() -> None:
    """Have IPython show an InputError as its message alone."""
    InputError._render_traceback_ = lambda error: [f"{type(error).__name__}: {error}"]  # type: ignore[attr-defined]


def scroll_to_error(result: Any) -> None:
    """Bring a failed cell into view. Run All leaves a reader at the end of the page, where nothing shows."""
    from IPython.display import display_javascript

    if result is not None and not result.success and has_reader():
        display_javascript('setTimeout(() => element.scrollIntoView?.({block: "center"}), 300)', raw=True)


def has_reader() -> bool:
    """Whether a person runs this cell. A front end offers the kernel a keyboard, and batch tools do not."""
    from IPython import get_ipython

    kernel = getattr(get_ipython(), "kernel", None)
    return kernel is not None and bool(kernel.get_parent().get("content", {}).get("allow_stdin"))


def users_summary(scenario: Scenario) -> str:
    """One line on what was read from the users file, or "" if there is none."""
    if not scenario.users_file:
        return ""
    from ..mobility.from_file import FileDemand

    return FileDemand(scenario, scenario.users_file).summary


def differences(scenario: Scenario, only: Collection[str] | None = None) -> list[str]:
    """`name = value` for the preset, if it is not the paper's, and for each setting changed from it."""
    changes = {"preset": scenario.preset} if scenario.preset != "paper" else {}
    base = Scenario(scenario.preset)
    for name, value in scenario.changes().items():
        layer, _, setting = name.removeprefix("layers.").rpartition(".")
        if name.startswith("layers.") and layer not in base.layers:
            if value == type(scenario.layers[layer]).model_fields[setting].default:
                continue
        elif value is None and setting in BEAM_SIZES:  # cleared by the size that is shown
            continue
        changes[name] = value
    return [f"{name} = {_short(value)}" for name, value in changes.items() if only is None or name in only]


def _short(value: Any) -> str:
    if isinstance(value, Path):
        return value.name
    if callable(value):
        return f"{getattr(value, '__name__', type(value).__name__)}()"
    if isinstance(value, float):
        return f"{value:.12g}"
    text = " ".join(str(value).split())
    return textwrap.shorten(text, 100, placeholder=" …") if " " in text else text
