"""What reports and the book share: templates, the page around the content, and its PDF."""

import base64
import re
from pathlib import Path

import jinja2
from markupsafe import Markup

from . import printing

TEMPLATES = Path(__file__).with_name("templates")


def _css_string(text: str) -> Markup:
    """Text between CSS quotes, where HTML's escapes mean nothing."""
    return Markup(re.sub(r"[^\w ,.]", lambda found: f"\\{ord(found[0]):x} ", text))


_ENVIRONMENT = jinja2.Environment(
    loader=jinja2.FileSystemLoader(TEMPLATES),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
    keep_trailing_newline=True,
)
_ENVIRONMENT.filters["css_string"] = _css_string


def render(template: str, **values: object) -> str:
    """Fill a file of `templates`. Every value is escaped, unless the template says `| safe`."""
    return _ENVIRONMENT.get_template(template).render(values)


def page(title: str, body: str, head: str = "") -> str:
    """A whole page around HTML. In print, each sheet ends with the title and its number."""
    return render("page.html", title=title, body=body, head=head)


def figure(png: bytes | str, caption: str, alt: str = "") -> str:
    """A picture inside the page; `png` is bytes, or base64 as a notebook holds it."""
    data = png if isinstance(png, str) else base64.b64encode(png).decode()
    return render("figure.html", data=data.strip(), caption=caption, alt=alt or caption)


def pdf(html: str) -> bytes:
    """The page as a PDF, laid out by its own style sheet."""
    return printing.to_pdf(html)
