"""Widgets that are bound to the form's fields, and the boxes and messages around them."""

from collections.abc import Callable, Iterable, Sequence
from functools import cache
from html import escape
from typing import Any

import ipywidgets as widgets

from .entries import Entry
from .session import Session

Options = Sequence[tuple[str, Any]]
_MOST_MESSAGES = 4


@cache
def _shared(kind: type) -> Any:
    """One layout or style for all widgets, since each further one slows the browser down."""
    return kind()


def make(kind: Any, classes: str = "", **traits: Any) -> Any:
    if style := kind.class_traits().get("style"):
        traits["style"] = _shared(style.klass)
    widget = kind(layout=_shared(widgets.Layout), **traits)
    for name in classes.split():
        widget.add_class(name)
    return widget


def box(classes: str, *children: widgets.Widget) -> Any:
    return make(widgets.Box, classes, children=children)


def html(content: str = "", classes: str = "") -> Any:
    return make(widgets.HTML, classes, value=content)


def button(label: str, clicked: Callable[[], None], classes: str = "", tooltip: str = "") -> Any:
    made = make(widgets.Button, f"rk-button {classes}", description=label, tooltip=tooltip or None)
    made.on_click(lambda _: clicked())
    return made


def mark(widget: Any, name: str, on: object) -> None:
    (widget.add_class if on else widget.remove_class)(name)


def show(widget: Any, on: object) -> None:
    mark(widget, "rk-hidden", not on)


def offer(picker: Any, prompt: str, names: Sequence[str]) -> None:
    """Fill a menu that adds one of these names to the form. An empty menu is hidden."""
    options = ((prompt, ""), *((each, each) for each in names))
    if picker.options != options:
        picker.value = None
        picker.options = options
        picker.value = ""
    show(picker, names)


def discard(widget: Any) -> None:
    for child in getattr(widget, "children", ()):
        discard(child)
    # Closing a widget leaves its layout open, which here is shared.
    widget.close()


def inert(content: str) -> str:
    """Wrap HTML so that MathJax does not read a user's dollar signs as formulas."""
    return content and f'<div class="tex2jax_ignore mathjax_ignore">{content}</div>'


def message(text: str, kind: str = "error", label: str = "") -> str:
    """A message as HTML. `kind` is "error", "pending", "warning" or "note"."""
    lead = f"<b>{escape(label)}:</b> " if label else ""
    first = text.partition(" ")[0]
    if not label and first.isalpha() and first.islower():
        text = text[0].upper() + text[1:]
    role = ' role="alert"' if kind == "error" else ""
    return inert(f'<p class="rk-{kind}"{role}>{lead}{escape(text)}</p>')


def messages(texts: Iterable[str], kind: str) -> str:
    """Several messages as HTML. A long list is folded."""
    lines = [message(each, kind) for each in texts]
    if len(lines) <= _MOST_MESSAGES + 1:
        return "".join(lines)
    first, rest = lines[:_MOST_MESSAGES], lines[_MOST_MESSAGES:]
    folded = f"<details><summary>{len(rest)} more {kind}s</summary>{''.join(rest)}</details>"
    return "".join(first) + folded


def card(number: int, title: str, *children: widgets.Widget) -> Any:
    heading = html(f'<h2 id="rk-step-{number}"><span>{number}</span>{title}</h2>')
    return box(f"rk-card rk-stack rk-step-{number}", heading, *children)


class Field:
    """A widget that shows `store[key]`, and writes to it."""

    def __init__(
        self, session: Session, widget: Any, store: Entry | dict[Any, Any], key: Any
    ) -> None:
        self.widget, self._session, self._store, self._key = widget, session, store, key
        self._blank = self._shown = widget.value
        self._quiet = False
        self.refresh()
        widget.observe(self._changed, "value")

    def _changed(self, change: Any) -> None:
        with self._session.lock:
            if not self._quiet:
                with self._session.editing():
                    self._store[self._key] = self._shown = change.new

    def refresh(self, options: Options | None = None) -> None:
        """Update the widget, but only if the form has changed, since the user may be typing."""
        value = self._store.get(self._key, self._blank)
        self._quiet = True
        try:
            if options is not None and self.widget.options != tuple(options):
                self.widget.options = tuple(options)
                self.widget.value = value
            elif value != self._shown and getattr(self.widget, "options", True):
                self.widget.value = value
            self._shown = value
        finally:
            self._quiet = False


class FieldGroup:
    """Fields of one entry, and a line beneath them for their problems."""

    def __init__(self, session: Session, entry: Entry) -> None:
        self.session, self.entry = session, entry
        self.fields: dict[str, Field] = {}
        self.message = html()

    def _bind(self, kind: Any, key: str, label: str, size: str, **traits: Any) -> Any:
        widget = make(kind, f"rk-field rk-{size}", description=label, **traits)
        self.fields[key] = Field(self.session, widget, self.entry, key)
        return widget

    def text(self, key: str, label: str, size: str = "medium", hint: str = "") -> Any:
        return self._bind(widgets.Text, key, label, size, placeholder=hint)

    def choice(self, key: str, label: str, options: Options = (), size: str = "wide") -> Any:
        """A menu. Options that depend on the form are given at each `refresh` instead."""
        return self._bind(widgets.Dropdown, key, label, size, options=options)

    def switch(self, key: str, options: Options) -> Any:
        return self._bind(widgets.ToggleButtons, key, "", "switch", options=options)

    def check(self, key: str, label: str) -> Any:
        return self._bind(widgets.Checkbox, key, label, "check", indent=False)

    def refresh(self, *unbound: str, **options: Options) -> None:
        """Show the values and the problems. `unbound` names problems without a field."""
        lines = []
        for key, field in self.fields.items():
            field.refresh(options.get(key))
            problem = self.entry.problems.get(key)
            mark(field.widget, "rk-wrong", problem and not problem.pending)
            mark(field.widget, "rk-wanted", problem and problem.pending)
        for key in (*self.fields, *unbound):
            if problem := self.entry.problems.get(key):
                label = self.fields[key].widget.description if key in self.fields else ""
                lines.append(
                    message(problem.text, "pending" if problem.pending else "error", label)
                )
        self.message.value = "".join(lines)
