"""One file's content as HTML: a notebook with its saved outputs, a Markdown page, or source code."""

import ast
import html
from pathlib import Path

import nbformat
from nbconvert.filters import ansi2html
from nbconvert.filters.markdown_mistune import markdown2html_mistune as markdown
from pygments import highlight
from pygments.formatters import HtmlFormatter
from pygments.lexers import get_lexer_for_filename

CODE_CSS = HtmlFormatter(style="friendly").get_style_defs(".highlight")
_IMAGES = ("image/gif", "image/png", "image/jpeg")


def render(path: Path) -> str:
    """The body of a file's page."""
    if path.suffix == ".ipynb":
        return "\n".join(map(_cell, nbformat.read(path, as_version=4).cells))
    text = path.read_text(encoding="utf-8")
    return (
        markdown(text)
        if path.suffix == ".md"
        else f"<h1>{html.escape(path.name)}</h1>{_code(text, path.name)}"
    )


def _code(text: str, filename: str) -> str:
    return highlight(text, get_lexer_for_filename(filename), HtmlFormatter())


def _cell(cell: nbformat.NotebookNode) -> str:
    if cell.cell_type == "markdown":
        return markdown(cell.source)
    if cell.cell_type != "code":
        return ""
    source = _without_prose(cell.source) if cell.outputs else cell.source
    return (_code(source, "cell.py") if source.strip() else "") + "".join(map(_output, cell.outputs))


def _without_prose(source: str) -> str:
    """A cell without its closing `say(...)`, whose words the page shows anyway."""
    try:
        *earlier, last = ast.parse(source).body
    except (SyntaxError, ValueError):
        return source
    is_prose = ast.unparse(last).startswith("say(") and not (
        earlier and earlier[-1].end_lineno == last.lineno
    )
    return "\n".join(source.split("\n")[: last.lineno - 1]) if is_prose else source


def _output(output: nbformat.NotebookNode) -> str:
    data = output.get("data", {})
    if "text/markdown" in data:
        return markdown(data["text/markdown"])
    if "text/html" in data:
        return f'<div class="output tex2jax_ignore">{data["text/html"]}</div>'
    if "text/latex" in data:
        return f'<div class="output">{html.escape(data["text/latex"])}</div>'
    for kind in _IMAGES:
        if kind in data:
            source = f"data:{kind};base64,{data[kind].strip()}"
            return f'<figure><img alt="Figure drawn by the code above" src="{source}"></figure>'
    text = output.get("text") or data.get("text/plain") or "\n".join(output.get("traceback", ()))
    return f'<pre class="output">{ansi2html(text)}</pre>'
