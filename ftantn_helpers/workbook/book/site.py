"""Run Sphinx on the gathered pages, and put its site in the user's folder."""

import re
import shutil
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path
from tempfile import TemporaryDirectory

from ...assets import NOTEBOOKS
from ...errors import InputError, warn
from ...storage import move_files, scratch_folder
from .sources import gather

MARK = '<meta name="generator" content="ftantn book">'
_NEEDED = ("sphinx", "myst_nb", "sphinx_book_theme", "sphinx-mathjax-offline")
_BROKEN_LINK = re.compile(r"\[(myst\.xref_missing|(image|download)\.not_readable)\]$")


def build_book(out: Path, notebooks: Path = NOTEBOOKS) -> Path:
    """Write the book of the chapters in `notebooks`, with all that they link to. Return its first page."""
    if missing := [name.replace("_", "-") for name in _NEEDED if find_spec(name) is None]:
        raise InputError(f"The book needs more packages. Install them with: pip install {' '.join(missing)}")
    out.mkdir(parents=True, exist_ok=True)
    if any(out.iterdir()) and not _is_ours(out / "index.html"):
        raise InputError(f"{out} holds files that are not a book's. Give --out a new or an empty folder.")
    with TemporaryDirectory(prefix="ftantn-book-") as scratch:
        sources, site = Path(scratch, "sources").resolve(), Path(scratch, "site")
        gather(notebooks, sources)
        _run_sphinx(sources, site)
        _replace(out, site)
    return out / "index.html"


def _is_ours(page: Path) -> bool:
    return page.is_file() and MARK.encode() in page.read_bytes()


def _run_sphinx(sources: Path, site: Path) -> None:
    """Sphinx changes the logging and docutils of its whole process, so it gets one of its own."""
    folders = ["--conf-dir", Path(__file__).parent, "--doctree-dir", site.with_name("trees"), sources, site]
    command = [sys.executable, "-X", "utf8", "-m", "sphinx", "--quiet", "--no-color", *map(str, folders)]
    done = subprocess.run(command, capture_output=True, encoding="utf-8", errors="replace")
    report = re.sub(re.escape(str(sources)) + r"[/\\]", "", done.stderr).strip()
    if done.returncode:
        raise RuntimeError(f"Sphinx could not build the book.\n{report}")
    if broken := [line for line in report.splitlines() if _BROKEN_LINK.search(line)]:
        raise InputError("\n".join(["The book was not written, since these links lead nowhere:", *broken]))
    if report:
        warn(f"Some of the book may not look as meant:\n{report}")


def _replace(out: Path, site: Path) -> None:
    """Swap the last book for this one. Files that a user has put beside it stay."""
    index = out / "index.html"
    old = [*filter(_is_ours, out.rglob("*.html")), *out.glob("_downloads/**/*"), *out.glob("_images/*")]
    is_first_version = index.exists() and b"mathjax/MathJax.js" in index.read_bytes()
    with scratch_folder(out) as new:
        for path in filter(Path.is_file, site.rglob("*")):
            (target := new / path.relative_to(site)).parent.mkdir(parents=True, exist_ok=True)
            target.write_bytes(path.read_bytes())
        move_files(new, out, {*(path.relative_to(out).as_posix() for path in old)})
    if is_first_version:
        shutil.rmtree(out / "mathjax", ignore_errors=True)
        (out / "book.css").unlink(missing_ok=True)
