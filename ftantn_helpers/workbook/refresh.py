"""Execute notebooks in place, as they are committed: `python -m ftantn_helpers.workbook.refresh FILE...`."""

import argparse
import base64
import contextlib
import io
import sys
import time
from pathlib import Path

import numpy as np
from PIL import Image

from .execute import ChapterError, Runner, write_notebook


def shrink_png(png: bytes) -> bytes:
    """A still picture in 256 colours, on pure white, at about a third of the size. Animations are kept."""
    image = Image.open(io.BytesIO(png))
    if getattr(image, "is_animated", False) or image.mode == "P":
        return png
    flat = Image.alpha_composite(Image.new("RGBA", image.size, "white"), image.convert("RGBA")).convert("RGB")
    few = flat.quantize(255, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE)
    pixels, indices = np.asarray(flat).reshape(-1, 3), np.array(few).ravel()
    indices[(pixels == 255).all(axis=1)] = 255
    sums = np.stack([np.bincount(indices, channel, 256) for channel in pixels.T], axis=1)
    means = sums / np.maximum(np.bincount(indices, minlength=256), 1)[:, None]  # flat areas keep their colour
    small, buffer = Image.frombytes("P", image.size, indices.tobytes()), io.BytesIO()
    small.putpalette(means.round().astype(np.uint8).tobytes())
    small.save(buffer, "png", optimize=True)
    return min(png, buffer.getvalue(), key=len)


def refresh(path: Path) -> None:
    """Run a notebook in its own folder, as JupyterLab would, and save it. A failure leaves it as it was."""
    path = path.resolve()
    with contextlib.chdir(path.parent):
        notebook = Runner().run(path, {})
    for output in (output for cell in notebook.cells for output in cell.get("outputs", ())):
        if png := output.get("data", {}).get("image/png"):
            output.data["image/png"] = base64.b64encode(shrink_png(base64.b64decode(png))).decode()
    write_notebook(notebook, path)


def main() -> None:
    """Refresh each notebook named on the command line."""
    parser = argparse.ArgumentParser(description="Execute notebooks in place.")
    parser.add_argument("notebooks", nargs="+", type=Path)
    for path in parser.parse_args().notebooks:
        start = time.monotonic()
        try:
            refresh(path)
        except ChapterError as error:
            outputs = (output for cell in error.notebook.cells for output in cell.get("outputs", ()))
            traceback = (line for output in outputs for line in output.get("traceback", ()))
            sys.exit("\n".join([*traceback, str(error)]))
        print(f"{path}: {time.monotonic() - start:.0f} s, {path.stat().st_size / 1e6:.2f} MB")


if __name__ == "__main__":
    main()
