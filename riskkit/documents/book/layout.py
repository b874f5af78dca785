"""Chapters as linked pages with a side bar, or as one page to print."""

import re
from collections.abc import Callable, Sequence
from html import unescape
from pathlib import PurePosixPath
from urllib.parse import unquote, urlsplit

from pygments.formatters import HtmlFormatter

from ... import __version__
from .. import markup, pages, workbook
from .chapters import INDEX, LESSONS, MANUAL, Chapter

TITLE = "The riskkit workbook"
STYLE_SHEET, SCRIPT = "book.css", "book.js"
_LINK = re.compile(r'<a href="([^"]*)"[^>]*>(.*?)</a>', re.DOTALL)

Address = Callable[[str, str], str]  # of a chapter and a heading in it, which may be ""


def style() -> str:
    code = HtmlFormatter().get_style_defs(".highlight pre")
    return "\n".join([code, pages.render("book.css"), markup.formula_style()])


def pictures_file(chapter: Chapter) -> str:
    return f"sliders/{chapter.name}.js"


def _linked(chapter: Chapter, chapters: Sequence[Chapter], address: Address) -> str:
    """The body with its links pointing into the book. A link to any other file becomes text."""
    names = {each.source.name: each.name for each in chapters if each.source}

    def link(found: re.Match[str]) -> str:
        parts = urlsplit(unescape(found[1]))
        if parts.scheme:
            return found[0]
        name = names.get(PurePosixPath(unquote(parts.path)).name) if parts.path else chapter.name
        if name is None:
            return found[2]
        return f'<a href="{address(name, markup.anchor(unquote(parts.fragment)))}">{found[2]}</a>'

    return _LINK.sub(link, chapter.body)


def _parts(chapters: Sequence[Chapter]) -> dict[str, list[Chapter]]:
    return {part: [each for each in chapters if each.part == part] for part in (LESSONS, MANUAL)}


def _contents(chapters: Sequence[Chapter], address: Address, medium: str) -> str:
    about = {"title": TITLE, "version": __version__, "medium": medium}
    return pages.render("book-index.html", parts=_parts(chapters), address=address, **about)


def _in_files(name: str, heading: str = "") -> str:
    return f"{name}.html#{heading}" if heading else f"{name}.html"


def _in_one_page(name: str, heading: str = "") -> str:
    return f"#{name}--{heading}" if heading else f"#{name}"


def site(chapters: Sequence[Chapter], code: bool, live: bool) -> dict[str, str]:
    """Every file by name, apart from the sliders' pictures."""
    files = {STYLE_SHEET: style(), SCRIPT: pages.render("book.js")}
    index = Chapter(INDEX, TITLE, "", _contents(chapters, _in_files, "live" if live else "still"))
    for chapter in (index, *chapters):
        body = pages.render(
            "book-page.html",
            title=TITLE,
            parts=_parts(chapters),
            current=chapter,
            body=_linked(chapter, chapters, _in_files) if chapter.part else chapter.body,
            code=code,
            scripts=[SCRIPT, pictures_file(chapter)] if live and chapter.explorers else [SCRIPT],
        )
        head = f'<link rel="stylesheet" href="{STYLE_SHEET}">'
        files[_in_files(chapter.name)] = pages.page(chapter.title, body, head)
    return files


def on_paper(chapters: Sequence[Chapter], code: bool) -> str:
    """The whole book as one page to print, with all solutions moved to the end."""
    bodies, solutions = {}, {}
    for chapter in chapters:
        body = _linked(chapter, chapters, _in_one_page)
        body = re.sub(r'(<h\d id=")', rf"\g<1>{chapter.name}--", body)
        if found := workbook.SOLUTION.findall(body):
            solutions[chapter.title] = [
                re.sub(r"<details>\s*<summary>Solution", f"<details open><summary>Exercise {k}", s)
                for k, s in enumerate(found, 1)
            ]
        body = workbook.SOLUTION.sub("", body)
        bodies[chapter.name] = body.replace("<details>", "<details open>")
    body = pages.render(
        "book-paper.html",
        contents=_contents(chapters, _in_one_page, "paper"),
        chapters=chapters,
        bodies=bodies,
        solutions=solutions,
        code=code,
    )
    return pages.page(TITLE, body, f"<style>{style()}</style>")
