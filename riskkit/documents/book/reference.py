"""The reference page, from the docstrings of the public names."""

from __future__ import annotations

import importlib
import inspect
import re
import sys
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import cached_property

from docstring_parser import DocstringParam, DocstringReturns, numpydoc
from markupsafe import Markup, escape
from pygments import highlight
from pygments.formatters import HtmlFormatter
from pygments.lexers import PythonConsoleLexer

from .. import markup, pages

_MODULES = {"The library": ("riskkit", "rk."), "Figures and sliders": ("riskkit.views", "views.")}
_RESULTS = "Results"
_SECTION = re.compile(r"^\s*(Parameters|Returns|Attributes|Examples)\n\s*---", re.MULTILINE)

Row = tuple[str, str, str]  # name, type and meaning


@dataclass
class ReferenceEntry:
    """A function, a class or a method."""

    name: str
    signature: str
    text: str
    tables: dict[str, list[Row]]
    example: str
    methods: list[ReferenceEntry] = field(default_factory=list)

    @property
    def anchor(self) -> str:
        return markup.anchor(self.name.replace(".", "-")) + ("-class" if self.is_class else "")

    @property
    def is_class(self) -> bool:
        """Whether this is a class. Its anchor gets a suffix, to tell `Fit` from `fit`."""
        return self.name.rpartition(".")[2][0].isupper()


def _signature(call: Callable[..., object]) -> str:
    """The signature without annotations, since the table under it gives the types in words."""
    parameters = [
        each.replace(annotation=each.empty)
        for each in inspect.signature(call).parameters.values()
        if each.name not in ("self", "cls") and not each.name.startswith("_")
    ]
    return str(inspect.Signature(parameters))


def _entry(name: str, thing: Callable[..., object], called: bool = True) -> ReferenceEntry:
    """Parse a docstring into its text, its tables and its example."""
    text, _, example = (inspect.getdoc(thing) or "").partition("Examples\n--------\n")
    parsed = numpydoc.parse(text)
    tables: dict[str, list[Row]] = {"Parameters": [], "Returns": [], "Attributes": []}
    words = [parsed.description or ""]
    for each in parsed.meta:
        kind, meaning = getattr(each, "type_name", "") or "", each.description or ""
        if isinstance(each, DocstringParam):
            table = "Attributes" if each.args[0] == "attribute" else "Parameters"
            tables[table].append((each.arg_name, kind, meaning))
        elif isinstance(each, DocstringReturns):
            tables["Returns"].append((each.return_name or "", kind, meaning))
        else:
            words.append(f"{each.args[0].capitalize()}: {kind} {meaning}")
    shown = highlight(example, PythonConsoleLexer(), HtmlFormatter()) if example else ""
    signature = _signature(thing) if called else ""
    return ReferenceEntry(name, signature, "\n\n".join(words), tables, shown)


def _members(kind: type, listed: set[object]) -> Iterator[tuple[str, object]]:
    """Public members, with those of any base of ours that has no entry of its own."""
    for base in kind.__mro__:
        if base.__module__.startswith("riskkit") and (base is kind or base not in listed):
            yield from ((name, each) for name, each in vars(base).items() if name[0] != "_")


def _described(name: str, thing: Callable[..., object], listed: set[object]) -> ReferenceEntry:
    """The entry of a function, or of a class with its documented members.

    A method is listed if its docstring has sections, and a property if it has a docstring.
    """
    if not isinstance(thing, type):
        return _entry(name, thing)
    entry = _entry(name, thing, called=thing in listed and not issubclass(thing, Exception))
    attributes = entry.tables["Attributes"]
    named = {word for row in attributes for word in re.findall(r"\w+", row[0])}
    for member, value in _members(thing, listed):
        if member in named:
            continue
        if isinstance(value, property | cached_property) and value.__doc__:
            attributes.append((member, "", _SECTION.split(inspect.getdoc(value) or "")[0]))
        elif inspect.isroutine(value) and _SECTION.search(value.__doc__ or ""):
            entry.methods.append(_entry(f"{thing.__name__}.{member}", getattr(thing, member)))
        named.add(member)
    return entry


def _types_named(entry: ReferenceEntry) -> Iterator[str]:
    """The words in the types of what an entry gives its user."""
    for each in (entry, *entry.methods):
        for _, kind, _ in each.tables["Returns"] + each.tables["Attributes"]:
            yield from re.findall(r"\w+", kind)


def _our_classes() -> dict[str, type]:
    modules = [each for name, each in list(sys.modules.items()) if name.startswith("riskkit.")]
    return {
        each.__name__: each
        for module in modules
        for each in vars(module).values()
        if isinstance(each, type) and each.__module__ == module.__name__
    }


def entries() -> dict[str, list[ReferenceEntry]]:
    """The public names, and then the classes that their docstrings name as results."""
    public: dict[str, dict[str, Callable[..., object]]] = {}
    for heading, (name, prefix) in _MODULES.items():
        module = importlib.import_module(name)
        names = sorted(module.__all__, key=str.lower)
        public[heading] = {prefix + each: getattr(module, each) for each in names}
    listed: set[object] = {each for names in public.values() for each in names.values()}
    groups = {
        heading: [_described(name, each, listed) for name, each in names.items()]
        for heading, names in public.items()
    }
    classes, results = _our_classes(), {}
    waiting = [each for group in groups.values() for each in group]
    while waiting:
        for word in _types_named(waiting.pop()):
            if word in classes and classes[word] not in listed and word not in results:
                results[word] = _described(word, classes[word], listed)
                waiting.append(results[word])
    return groups | {_RESULTS: [results[each] for each in sorted(results)]}


def _with_code(text: str) -> Markup:
    return Markup(re.sub(r"`+([^`]+)`+", r"<code>\1</code>", str(escape(text))))


def body() -> str:
    groups = entries()
    classes = [each for group in groups.values() for each in group if each.is_class]
    anchors = {each.name.rpartition(".")[2]: each.anchor for each in classes}

    def with_links(kind: str) -> Markup:
        link = Markup('<a href="#{}">{}</a>')
        words = re.split(r"(\w+)", kind)
        return Markup().join(link.format(anchors[w], w) if w in anchors else w for w in words)

    functions = {"anchor": markup.anchor, "with_code": _with_code, "with_links": with_links}
    return pages.render("book-reference.html", groups=groups, **functions)
