"""The book: every link leads somewhere, and no page needs the network."""

import warnings
from urllib.parse import unquote, urlsplit

import nbformat
import pytest
from bs4 import BeautifulSoup
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook, new_output

from ftantn_helpers.errors import InputWarning
from ftantn_helpers.workbook.book import build_book
from ftantn_helpers.workbook.book.render import render
from ftantn_helpers.workbook.parameters import chapter_files


@pytest.fixture(scope="module")
def pages(tmp_path_factory):
    with warnings.catch_warnings():
        warnings.simplefilter("error", InputWarning)  # a chapter or a page links to a file that is not there
        folder = build_book(tmp_path_factory.mktemp("book")).parent.resolve()
    paths = (path for path in folder.rglob("*.html") if "mathjax" not in path.relative_to(folder).parts)
    return {path: BeautifulSoup(path.read_text(encoding="utf-8"), "html.parser") for path in paths}


def test_every_link_and_resource_is_in_the_book(pages):
    faults = []
    for path, page in pages.items():
        for tag in page.select("[href], [src]"):
            link = urlsplit(tag.get("href") or tag["src"])
            target = (path.parent / unquote(link.path)).resolve() if link.path else path
            if link.scheme or link.netloc:
                is_good = tag.name == "a" or link.scheme == "data"
            else:
                is_good = target.is_file() and (
                    not link.fragment or pages[target].find(id=unquote(link.fragment))
                )
            if not is_good:
                faults.append((path.name, link.geturl()))
    assert not faults


def test_next_leads_from_the_index_through_every_chapter(pages):
    by_name = {path.name: page for path, page in pages.items()}
    walked = ["index.html"]
    while following := by_name[walked[-1]].select_one("a[rel=next]"):
        assert by_name[following["href"]].select_one("a[rel=prev]")["href"] == walked[-1]
        walked.append(following["href"])
    assert walked[1:] == [f"{path.stem}.html" for path in chapter_files()]
    assert not any("exercises" in path.parts and path.stem != "README" for path in pages)


def test_formulas_reach_mathjax_whole_and_printed_text_stays_text(tmp_path):
    printed = new_output("stream", name="stdout", text="<script>")
    cells = [new_markdown_cell(r"$a_1 * b_2 * c < \{d\}$"), new_code_cell("print(name)", outputs=[printed])]
    nbformat.write(new_notebook(cells=cells), tmp_path / "chapter.ipynb")
    page = BeautifulSoup(render(tmp_path / "chapter.ipynb"), "html.parser")
    assert page.p.get_text() == r"$a_1 * b_2 * c < \{d\}$"
    assert page.select_one("pre.output").get_text() == "<script>"


def test_computed_prose_is_shown_once_and_the_calculation_stays(tmp_path):
    said = new_output("display_data", {"text/markdown": "It is 3."})
    cell = new_code_cell('x = 1 + 2\nsay(\n    f"It is {x}."\n)', outputs=[said])
    nbformat.write(new_notebook(cells=[cell]), tmp_path / "chapter.ipynb")
    page = BeautifulSoup(render(tmp_path / "chapter.ipynb"), "html.parser")
    assert page.get_text().split() == ["x", "=", "1", "+", "2", "It", "is", "3."]
