"""Notebooks and pages of the manual as HTML, in reading order."""

import base64
import json
import mimetypes
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from html import escape, unescape
from pathlib import Path
from typing import Any

from pygments import highlight
from pygments.formatters import HtmlFormatter
from pygments.lexers import PythonLexer

from .. import markup, pages, workbook

INDEX, REFERENCE = "index", "reference"
LESSONS, MANUAL = "Lessons", "Manual"
# From using the product to changing it. A page that is not named here comes last.
READING_ORDER = (
    "app",
    "tables",
    "case-files",
    "limits",
    "fitting",
    "commands",
    "reports",
    "book",
    "library",
    "figures",
    REFERENCE,
    "method",
    "method-specific",
    "validation",
    "benchmarks",
    "teaching",
    "glossary",
    "upgrading",
    "contributing",
)

Json = Mapping[str, Any]  # a part of a notebook's file


@dataclass(frozen=True)
class Chapter:
    """One page. `name` is its file's, and the links in `body` still lead to the sources."""

    name: str
    title: str
    part: str
    body: str
    source: Path | None = None
    explorers: Sequence[int] = ()  # the cells that show one

    @property
    def number(self) -> str:
        """A lesson's, from the start of its file's name."""
        return re.split(r"\D", self.name)[0].lstrip("0")

    @property
    def sections(self) -> list[tuple[str, str]]:
        """The id and the text of each heading of the second level."""
        found = re.findall(r'<h2 id="([^"]*)">(.*?)</h2>', self.body)
        return [(name, unescape(re.sub("<.*?>", "", text))) for name, text in found]


def _is_explorer(output: Json) -> bool:
    return "settings" in output.get("metadata", {}).get("riskkit", {})


def _figure(output: Json, cell: int) -> str:
    """A saved picture as HTML, with its caption, notes and settings."""
    data, metadata = output["data"], output.get("metadata", {})
    image, words = metadata.get("image/png", {}), metadata.get("riskkit", {})
    return pages.render(
        "book-figure.html",
        data="".join(data["image/png"]).strip(),
        width=image.get("width"),
        alt=image.get("alt") or "".join(data.get("text/plain", "Figure")),
        caption=words.get("caption", ""),
        notes=words.get("notes", []),
        settings=words.get("settings", ""),
        cell=cell if _is_explorer(output) else None,
    )


def _output(output: Json, cell: int) -> str:
    """One saved output of a cell as HTML: a picture, a table or text."""
    data = output.get("data", {})
    if output.get("metadata", {}).get("riskkit", {}).get("role"):
        return ""  # a caption or a widget's fallback, which only Jupyter needs
    if "image/png" in data:
        return _figure(output, cell)
    if "text/html" in data:
        return f'<div class="output">{"".join(data["text/html"])}</div>'
    if "text/markdown" in data:
        return markup.to_html("".join(data["text/markdown"]))
    look = "warning" if output.get("name") == "stderr" else "output"
    text = "".join(data.get("text/plain") or output.get("text", ""))
    return f'<pre class="{look}">{escape(text)}</pre>'


def _prose(text: str, folder: Path) -> str:
    """Markdown, with its pictures taken into the page."""

    def embedded(found: re.Match[str]) -> str:
        path = folder / unescape(found[2])
        if not path.is_file():
            return found[0]
        data = base64.b64encode(path.read_bytes()).decode()
        return f'{found[1]}"data:{mimetypes.guess_type(path)[0]};base64,{data}"'

    html = re.sub(r'(<img [^>]*?src=)"([^":]+)"', embedded, markup.to_html(text))
    return re.sub(r"(?s)<table>.*?</table>", r'<div class="wide">\g<0></div>', html)


def _lesson(path: Path) -> Chapter:
    """Convert a notebook, and note which of its cells show an explorer."""
    parts, explorers = [], []
    for k, cell in enumerate(json.loads(path.read_text(encoding="utf-8"))["cells"]):
        source, outputs = "".join(cell["source"]), cell.get("outputs", [])
        if cell["cell_type"] == "markdown":
            parts.append(_prose(source, path.parent))
        elif cell["cell_type"] == "code":
            code = highlight(source, PythonLexer(), HtmlFormatter())
            if cell["metadata"].get("jupyter", {}).get("source_hidden"):
                summary = "<summary>Code of the figure</summary>"
                code = f'<details class="folded">{summary}{code}</details>'
            parts += [f'<div class="input">{code}</div>', *(_output(each, k) for each in outputs)]
        if any(map(_is_explorer, outputs)):
            explorers.append(k)
    return Chapter(path.stem, workbook.title(path), LESSONS, "\n".join(parts), path, explorers)


def _manual_page(path: Path) -> Chapter:
    name = f"manual-{path.stem}" if path.stem in (INDEX, REFERENCE) else path.stem
    body = _prose(path.read_text(encoding="utf-8"), path.parent)
    return Chapter(name, workbook.title(path), MANUAL, body, path)


def _place(chapter: Chapter) -> tuple[int, str]:
    known = chapter.name in READING_ORDER
    return READING_ORDER.index(chapter.name) if known else len(READING_ORDER), chapter.name


def read(root: Path, reference: str) -> list[Chapter]:
    """The lessons and the manual of the workbook in `root`, with the reference page's body."""
    lessons = [_lesson(each) for each in sorted((root / "notebooks").glob("*.ipynb"))]
    manual = [_manual_page(each) for each in (root / "docs").glob("*.md")]
    manual.append(Chapter(REFERENCE, "Reference", MANUAL, reference))
    return [*lessons, *sorted(manual, key=_place)]
