"""Which pages the book has, how they link, and the frame around each."""

import html
import posixpath
import re
import shutil
import warnings
from importlib.util import find_spec
from pathlib import Path
from string import Template
from urllib.parse import quote, unquote, urlsplit

from bs4 import BeautifulSoup, Tag

from ...assets import NOTEBOOKS
from ...errors import InputError, InputWarning
from ..parameters import chapter_files
from .render import CODE_CSS, render

_HERE = Path(__file__).parent
_INDEX = "notebooks/README.md"
_RENDERED = (".ipynb", ".md", ".py", ".toml")
_MARK = '<meta name="generator" content="ftantn book">'


def build_book(out: Path, notebooks: Path = NOTEBOOKS) -> Path:
    """Write the book of the chapters in `notebooks`, with all that they link to. Return its first page."""
    mathjax = find_spec("jupyter_server_mathjax")
    if mathjax is None or mathjax.origin is None:
        raise InputError("The book needs MathJax. Install it with: pip install jupyter-server-mathjax")
    index = out / "index.html"
    if any(out.iterdir()) and not (index.is_file() and _MARK.encode() in index.read_bytes()):
        raise InputError(f"{out} holds files that are not a book's. Give --out a new or an empty folder.")
    _Book(notebooks).write(out)
    (out / "book.css").write_text(
        (_HERE / "book.css").read_text(encoding="utf-8") + CODE_CSS, encoding="utf-8"
    )
    static = Path(mathjax.origin).parent / "static"
    for path in static.rglob("*"):
        if path.is_file() and "localization" not in path.parts:
            _copy(path, out / "mathjax" / path.relative_to(static))
    return index


def _copy(source: Path, target: Path) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    shutil.copyfile(source, target)


def _address(name: str) -> str:
    """Where a file of the workbook goes in the book. Chapters are at the top, beside the index."""
    if name == _INDEX:
        return "index.html"
    if not name.endswith(_RENDERED):
        return name
    return re.sub(r"\.(ipynb|md)$", "", name.removeprefix("notebooks/")) + ".html"


class _Book:
    """Files are named by their path from the workbook's root, such as "docs/running.md"."""

    def __init__(self, notebooks: Path) -> None:
        self._notebooks = notebooks
        chapters = [f"notebooks/{path.name}" for path in chapter_files(notebooks)]
        manual = sorted(f"docs/{path.name}" for path in (NOTEBOOKS.parent / "docs").glob("*.md"))
        self._parts = {"Chapters": [_INDEX, *chapters], "Manual": manual}
        self._wanted = [name for names in self._parts.values() for name in names]

    def _find(self, name: str) -> Path | None:
        """The file of a name. Exercises hold their solutions, and stay out of the book."""
        if name.startswith(("../", "/")) or re.fullmatch(r"notebooks/exercises/.*\.ipynb", name):
            return None
        places = [NOTEBOOKS.parent / name, _HERE.parents[2] / name]  # the second is the installed package
        if name.startswith("notebooks/"):
            places.insert(0, self._notebooks / name.removeprefix("notebooks/"))
        return next((path for path in places if path.is_file()), None)

    def write(self, out: Path) -> None:
        pages = {}
        for name in self._wanted:  # which grows as links are followed
            source = self._find(name)
            if source and name.endswith(_RENDERED):
                pages[name] = self._link(name, BeautifulSoup(render(source), "html.parser"))
            elif source:
                _copy(source, out / name)
        titles = {name: page.h1.get_text() if page.h1 else name for name, page in pages.items()}
        frame = Template((_HERE / "page.html").read_text(encoding="utf-8"))
        for name, page in pages.items():
            target = out / _address(name)
            target.parent.mkdir(parents=True, exist_ok=True)
            text = frame.substitute(
                mark=_MARK,
                title=html.escape(titles[name]),
                top="../" * _address(name).count("/"),
                menu=self._menu(name, titles),
                body=str(page),
                turn=self._turn(name, titles),
            )
            target.write_text(text, encoding="utf-8")

    def _link(self, name: str, page: BeautifulSoup) -> BeautifulSoup:
        """Point each link at its page, and let a heading answer to Jupyter's anchor and to GitHub's."""
        for tag in page.select('a.anchor-link, link[href^="http"]'):
            tag.decompose()
        for heading in page.select("h1, h2, h3, h4"):
            slug = re.sub(r"[^\w\- ]", "", heading.get_text().lower()).replace(" ", "-")
            heading.insert(0, page.new_tag("span", id=slug))
        for tag in page.select("a[href], img[src]"):
            self._follow(name, tag, "href" if tag.name == "a" else "src")
        return page

    def _follow(self, name: str, tag: Tag, attribute: str) -> None:
        if str(tag[attribute]).startswith("data:"):
            return
        link = urlsplit(str(tag[attribute]))
        if link.scheme or link.netloc or not link.path:
            return
        target = posixpath.normpath(posixpath.join(posixpath.dirname(name), unquote(link.path)))
        found = next((other for other in (target, f"{target}/README.md") if self._find(other)), None)
        if found is None:
            in_checkout = (NOTEBOOKS.parent / "pyproject.toml").exists()  # a wheel has no tests to link to
            if in_checkout and not (NOTEBOOKS.parent / target).exists():
                warnings.warn(f"{name} links to {link.path}, which is not there.", InputWarning, stacklevel=1)
            tag.unwrap()
            return
        if found not in self._wanted:
            self._wanted.append(found)
        tag[attribute] = _href(name, found) + (f"#{link.fragment}" if link.fragment else "")

    def _menu(self, name: str, titles: dict[str, str]) -> str:
        lines = []
        for part, names in self._parts.items():
            lines.append(f"<h2>{part}</h2>")
            for other in filter(titles.__contains__, names):
                here = ' aria-current="page"' if other == name else ""
                lines.append(f'<a href="{_href(name, other)}"{here}>{html.escape(titles[other])}</a>')
        return "\n".join(lines)

    def _turn(self, name: str, titles: dict[str, str]) -> str:
        """Links to the page before and the page after."""
        order = [other for other in self._parts["Chapters"] if other in titles]
        if name not in order:
            return ""
        place, links = order.index(name), []
        for step, relation, form in ((-1, "prev", "← {}"), (1, "next", "{} →")):
            if 0 <= place + step < len(order):
                other = order[place + step]
                label = form.format(html.escape(titles[other]))
                links.append(f'<a rel="{relation}" href="{_href(name, other)}">{label}</a>')
        return "\n".join(links)


def _href(source: str, target: str) -> str:
    return quote(posixpath.relpath(_address(target), posixpath.dirname(_address(source)) or "."))
