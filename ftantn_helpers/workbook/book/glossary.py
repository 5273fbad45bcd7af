"""A Sphinx extension that links a page's first use of each technical term to the glossary."""

import re
from collections.abc import Iterator
from functools import cache
from typing import cast

from docutils import nodes
from sphinx.application import Sphinx


def _entries(tree: nodes.document) -> Iterator[tuple[nodes.Element, str, str]]:
    """The first cell, an anchor and the meaning of each row of a table under a heading "Glossary"."""
    for section in tree.findall(nodes.section):
        for body in section.findall(nodes.tbody) if "glossary" in section["names"] else ():
            for names, *_, meaning in body.findall(nodes.row):
                anchor = nodes.make_id(f"term {names.astext()}")
                yield cast(nodes.Element, names), anchor, meaning.astext()


@cache
def _terms(app: Sphinx) -> dict[str, tuple[str, str, str]]:
    """The page, the anchor and the meaning of each term.

    A single word in lower case, such as "colour" or "step", has its everyday sense too, and is left out.
    """
    terms = {}
    for page in sorted(app.env.found_docs):
        if "glossary" in app.env.metadata[page].get("myst_slugs", ()):
            for names, anchor, meaning in _entries(app.env.get_doctree(page)):
                for term in names.astext().split(", "):
                    if " " in term or not term.islower():
                        terms[term] = page, anchor, f"{names.astext()}: {meaning}"
    return terms


def _link_terms(app: Sphinx, tree: nodes.document, page: str) -> None:
    for names, anchor, _ in _entries(tree):
        names["ids"].append(anchor)
    if page.startswith("api/"):
        return
    for term, (home, anchor, meaning) in _terms(app).items():
        word = re.compile(rf"(?<![\w-]){re.escape(term)}(?![\w-])")
        for text in tree.findall(nodes.Text) if home != page else ():
            if type(text.parent) is nodes.paragraph and word.search(text):
                before, after = word.split(text, maxsplit=1)
                address = f"{app.builder.get_relative_uri(page, home)}#{anchor}"
                link = nodes.reference("", term, refuri=address, reftitle=meaning, classes=["term"])
                link["internal"] = True
                text.parent.replace(text, [nodes.Text(before), link, nodes.Text(after)])
                break


def setup(app: Sphinx) -> None:
    app.connect("doctree-resolved", _link_terms)
