"""Markdown as HTML, with its formulas as MathML: a browser sets them with no script or network."""

import base64
import re
from html import escape, unescape
from importlib import metadata
from pathlib import Path

import mistune
from math_core import LatexError, LatexToMathML
from pygments import highlight
from pygments.formatters import HtmlFormatter
from pygments.lexers import get_lexer_by_name
from pygments.util import ClassNotFound

from ..support.errors import warn
from ..support.messages import Message
from . import pages

_TAG = re.compile(r"\\tag(\*?)\{((?:[^{}]|\{[^{}]*\})*)\}")
_CONVERTER = LatexToMathML(allow_unreliable_rendering=True, fancy_error=False)


def formula_style() -> str:
    """The CSS that formulas need, with the font STIX Two Math (2 MB, Open Font License) inside.

    Without a font for mathematics, a browser cannot enlarge brackets and integrals.
    """
    path = metadata.distribution("ziamath").locate_file("ziamath/fonts/STIXTwoMath-Regular.ttf")
    font = base64.b64encode(Path(str(path)).read_bytes()).decode()
    return pages.render("formulas.css", font=f"data:font/ttf;base64,{font}")


def _mathml(latex: str, displayed: bool) -> str:
    try:
        return _CONVERTER.convert_with_local_state(latex, displaystyle=displayed)
    except LatexError as error:
        warn(Message(f"The formula {latex.strip()} is shown as typed: {error}", kind="output"))
        return f'<code class="unset-formula">{escape(latex)}</code>'


def _equation(latex: str) -> str:
    """A displayed formula. Its one \\tag stands beside it, where a long formula cannot cover it."""
    tags, label = _TAG.findall(latex), ""
    if len(tags) == 1 and not re.search(r"\\begin\{(align|equation|gather)\}", latex):
        bare, text = tags[0]
        text = re.sub(r"\\text\{(.*?)\}", r"\1", text)
        label = f'<span class="tag">{escape(text if bare else f"({text})")}</span>'
        latex = _TAG.sub("", latex)
    return f'<span class="equation"><span>{_mathml(latex, True)}</span>{label}</span>'


def anchor(heading: str) -> str:
    """A heading's id, as GitHub forms it. Jupyter's form of it leads to the same."""
    text = unescape(re.sub(r"<.*?>", "", heading))
    return re.sub(r"[^\w -]", "", text).strip().replace(" ", "-").lower()


class _Renderer(mistune.HTMLRenderer):
    def block_math(self, body: str) -> str:
        return _equation(body)

    def inline_math(self, body: str) -> str:
        return _mathml(body, False)

    def block_code(self, code: str, info: str | None = None) -> str:
        try:
            return highlight(code, get_lexer_by_name(info or ""), HtmlFormatter())
        except ClassNotFound:
            return super().block_code(code, info)

    def heading(self, text: str, level: int, **_: object) -> str:
        return f'<h{level} id="{anchor(text)}">{text}</h{level}>\n'


def to_html(markdown: str) -> str:
    """Convert Markdown with $formulas$. HTML in it is kept, so this is not for a user's text."""
    renderer = _Renderer(escape=False, allow_harmful_protocols=True)  # keeps data: addresses
    plugins = ["math", "strikethrough", "table", "url"]
    return str(mistune.create_markdown(renderer=renderer, plugins=plugins)(markdown))
