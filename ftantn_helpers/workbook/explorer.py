"""Sliders for a figure, which fall back to the plain figure where nobody can move them."""

import base64
import html
import inspect
import io
from collections.abc import Callable, Sequence
from typing import Any

import ipywidgets as widgets
import matplotlib.pyplot as plt
from IPython import display
from matplotlib.figure import Figure

from ..errors import InputError
from .notices import has_reader

Draw = Callable[..., Figure]
_SAVED = "This is a saved picture. For the sliders, run the cells above in JupyterLab, and then this one."
_LIVE = "If the figure stops following the sliders, run the cells above, and then this one."


def explore(draw: Draw, **ranges: Sequence[Any]) -> None:
    """Show `draw(**values)` under one control for each of `ranges`.

    A tuple (lowest, highest, step) makes a slider, and a list a menu. Each starts at the default in
    `draw`'s signature. Run by papermill or nbconvert, this shows that first figure and no controls.
    """
    defaults = {name: inspect.signature(draw).parameters[name].default for name in ranges}
    picture = _picture(draw, defaults)
    if not has_reader():
        display.display_markdown(f"*{_SAVED}*", raw=True)
        display.display(picture, raw=True)
        return

    # The figure is shown twice. A widget reconnects to its kernel when the page is reopened, but is lost with
    # that kernel. An ordinary output is saved, but cannot be updated after a reopening. So the widget hides
    # the ordinary output for as long as it is there itself.
    controls = {name: _control(name, ranges[name], defaults[name]) for name in ranges}
    view = widgets.HTML()
    mark = f"ftantn-saved-{view.model_id}"

    def live(note: str) -> str:
        return f"<style>.{mark} {{display: none}}</style>{_captioned(picture, note)}"

    def saved() -> dict[str, str]:
        page = f'<div class="{mark}">{_captioned(picture, _SAVED)}</div>'
        return {"text/html": page, "text/plain": picture["text/plain"]}

    view.value = live(_LIVE)
    display.display(widgets.VBox([*controls.values(), view]))
    shown = display.display(saved(), raw=True, display_id=True)

    def redraw(_: object) -> None:
        try:
            picture.update(_picture(draw, {name: item.value for name, item in controls.items()}))
        except Exception as error:  # a callback's traceback would go to a log that the reader never sees
            kind = "" if isinstance(error, InputError) else f"{type(error).__name__}: "
            view.value = live(f"Cannot draw this. {kind}{error}")
        else:
            view.value = live(_LIVE)
            shown.update(saved(), raw=True)

    for control in controls.values():
        control.observe(redraw, names="value")


def _picture(draw: Draw, values: dict[str, Any]) -> dict[str, str]:
    before, buffer = set(plt.get_fignums()), io.BytesIO()
    try:
        draw(**values).savefig(buffer, format="png")
    finally:
        for number in set(plt.get_fignums()) - before:
            plt.close(number)
    caption = ", ".join(f"{name} = {value}" for name, value in values.items())
    return {"image/png": base64.b64encode(buffer.getvalue()).decode(), "text/plain": f"<Figure at {caption}>"}


def _captioned(picture: dict[str, str], note: str) -> str:
    source, words = f"data:image/png;base64,{picture['image/png']}", html.escape(picture["text/plain"][1:-1])
    return f'<p><em>{html.escape(note)}</em></p><img src="{source}" alt="{words}" style="max-width: 100%">'


def _control(name: str, allowed: Sequence[Any], default: Any) -> Any:
    look = {"description": name, "style": {"description_width": "12em"}, "layout": {"width": "36em"}}
    if isinstance(allowed, list):
        options = allowed if default in allowed else [default, *allowed]
        return widgets.Dropdown(options=options, value=default, **look)
    low, high, step = allowed
    ends = {"min": min(low, default), "max": max(high, default), "step": step, "continuous_update": False}
    if all(isinstance(number, int) for number in allowed) and default == int(default):
        return widgets.IntSlider(value=int(default), **ends, **look)
    return widgets.FloatSlider(value=default, readout_format=".2f" if step >= 0.01 else ".3g", **ends, **look)
