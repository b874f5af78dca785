"""Sliders over a function that returns panels."""

from __future__ import annotations

import asyncio
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import ipywidgets as widgets
from IPython.display import publish_display_data
from traitlets import Unicode

from ..support.errors import InputError, check_keys, collected
from . import style
from .canvas import SCREEN_DPI, Canvas, Picture
from .controls import Choice, Slider
from .panels import PRINT_DPI, Panel, Panels, View, bundle, finest, paint, show_words, words_html
from .saved import show_fallback
from .surfaces import Surface

Drawn = Panel | Sequence[Panel]
Figure = Callable[..., Drawn | Iterator[Drawn | None]]
Versions = Iterator[Sequence[Panel] | None]

SHOW_AS, TURN, LOOK_DOWN = "show as", "turn by", "look down by"  # no argument can have these names
_MAP = "contour map"
_PAUSE = 0.3  # seconds of rest before a rough picture is refined
# In seconds. If the coarse picture's numbers took less, the fine picture is drawn in its place.
_AT_ONCE = 0.015


class _Image(widgets.Image):
    """Its tooltip is the alt text. The browser shows one only on a widget with a description."""

    description = Unicode("").tag(sync=True)


def _view_controls(panels: Sequence[Panel]) -> dict[str, Slider | Choice]:
    surfaces = [each for each in panels if isinstance(each, Surface)]
    controls: dict[str, Slider | Choice] = {}
    if surfaces:
        ways = [_MAP, "surface"] if surfaces[0].contour else ["surface", _MAP]
        controls[SHOW_AS] = Choice(SHOW_AS, ways)
    if surfaces or any(each.frame().is_3d for each in panels):
        controls[TURN] = Slider(f"{TURN} (°)", -180, 180, View.turn, 15)
        controls[LOOK_DOWN] = Slider(f"{LOOK_DOWN} (°)", 5, 85, View.elevation, 10)
    return controls


def _defaults(inputs: Mapping[str, Slider | Choice]) -> dict[str, Any]:
    return {name: each.value for name, each in inputs.items()}


def _view(settings: Mapping[str, Any]) -> View:
    contour = settings[SHOW_AS] == _MAP if SHOW_AS in settings else None
    return View(contour, settings.get(TURN, View.turn), settings.get(LOOK_DOWN, View.elevation))


class Explorer:
    """A figure with its controls. Without a kernel it shows the picture of its first setting.

    Attributes
    ----------
    inputs : dict
        Each `Slider` and `Choice` by name, and after them those that turn or flatten a surface.
    controls : dict
        The widgets of the figure's own inputs. Setting the `value` of one moves it.
    caption : str
    panels : sequence of Panel
        Those that are shown now.
    warnings : list of str
    problem : str
        Why there is no picture now, if there is none.
    """

    def __init__(
        self, figure: Figure, controls: Mapping[str, Slider | Choice], caption: str = ""
    ) -> None:
        """Calculate the figure at its first setting, build the widgets, and draw it."""
        self._figure, self._own, self.caption = figure, dict(controls), caption
        self._canvas, self._offline = Canvas(), Canvas()
        self._pending: list[asyncio.Handle] = []
        # An error at the first setting is not caught, so that the notebook's cell fails.
        with collected() as self._first_warnings:
            self._first = finest(self._versions(_defaults(self._own)))
        self.inputs = self._own | _view_controls(self._first)
        self.panels, self.warnings, self.problem = self._first, list(self._first_warnings), ""
        self._widgets = {name: each.widget() for name, each in self.inputs.items()}
        self.controls = {name: self._widgets[name] for name in self._own}
        self._box = self._layout()
        self._show()

    def _is_first(self, settings: Mapping[str, Any]) -> bool:
        return all(each.starts_at(settings[name]) for name, each in self._own.items())

    def _versions(self, settings: Mapping[str, Any]) -> Versions:
        """Call the figure's function, and yield its panels from coarse to fine."""
        found = self._figure(**{name: settings[name] for name in self._own})
        for version in found if isinstance(found, Iterator) else [found]:
            if version is None:
                yield None
            else:
                panels = version if isinstance(version, Sequence) else [version]
                yield from Panels(*panels).versions()

    def _paint(
        self,
        canvas: Canvas,
        panels: Sequence[Panel],
        settings: Mapping[str, Any],
        warnings: Sequence[str],
        dpi: float = SCREEN_DPI,
    ) -> Picture:
        """Draw these panels, with the first setting's axes and faint lines."""
        first = () if self._is_first(settings) else self._first
        picture = paint(canvas, panels, first, _view(settings), dpi)
        notes = *picture.notes, *(f"Warning: {each}" for each in warnings)
        return replace(picture, notes=notes, caption=self.caption)

    def picture(
        self,
        settings: Mapping[str, object] | None = None,
        *,
        dpi: float = SCREEN_DPI,
        rough: bool = False,
    ) -> Picture:
        """The picture at any setting. No widget moves.

        Parameters
        ----------
        settings : dict
            Values for some of the `inputs`; the others are as at first.
        dpi : float
            Dots per inch.
        rough : bool
            Stop at the first, coarse version of a figure that has several.

        Returns
        -------
        Picture
            With `png` (bytes), `alt`, `caption`, `notes`, and `width` and `height` on a web page.
        """
        check_keys(settings or {}, self.inputs)
        chosen = _defaults(self.inputs) | dict(settings or {})
        if self._is_first(chosen):
            return self._paint(self._offline, self._first, chosen, self._first_warnings, dpi)
        with collected() as warnings:
            versions = self._versions(chosen)
            panels = next(filter(None, versions)) if rough else finest(versions)
        return self._paint(self._offline, panels, chosen, warnings, dpi)

    def _layout(self) -> widgets.VBox:
        """Arrange the controls above the picture and its notes, and connect them."""
        self._image = _Image(
            format="png",
            layout={"max_width": "100%", "object_fit": "contain", "align_self": "flex-start"},
        )
        self._message = widgets.HTML()
        for name, each in self._widgets.items():
            if name in self._own:
                each.observe(lambda _: self._soon(self._restart), "value")
            else:
                each.observe(lambda _: self._soon(self._redraw, cancel=False), "value")
        reset = widgets.Button(description="Reset", layout={"width": "80px"})
        reset.on_click(lambda _: self._reset())
        row = [*self._widgets.values(), reset] if self._widgets else []
        controls = widgets.Box(row, layout={"flex_flow": "row wrap", "max_width": "1000px"})
        return widgets.VBox([controls, self._image, self._message])

    def _settings(self) -> dict[str, Any]:
        return {name: each.value for name, each in self._widgets.items()}

    def _reset(self) -> None:
        for name, value in _defaults(self.inputs).items():
            self._widgets[name].value = value

    def _soon(self, work: Callable[[], None], delay: float = 0.01, cancel: bool = True) -> None:
        """Run `work` after a delay. With `cancel`, drop all earlier work that has not run."""
        while cancel and self._pending:
            self._pending.pop().cancel()
        try:
            loop = asyncio.get_running_loop()
        except RuntimeError:  # no kernel
            work()
        else:
            self._pending.append(loop.call_later(delay, work))

    def _restart(self) -> None:
        if self._is_first(settings := self._settings()):
            self.warnings = list(self._first_warnings)
            self._advance(iter([self._first]))
        else:
            self.warnings = []
            self._advance(self._versions(settings), opening=True)

    def _advance(self, versions: Versions, opening: bool = False) -> None:
        """Do one step of the work, and schedule the next. A move of a control cancels it."""
        try:
            with style.LOCK, collected() as warnings:
                started = time.perf_counter()
                if (version := next(versions, ())) == ():
                    return
                if opening and version and time.perf_counter() - started < _AT_ONCE:
                    version = self._next_if_quick(versions, started) or version
            self.warnings += [each for each in warnings if each not in self.warnings]
            if version:
                self.panels = version
                self._show()
        except Exception as error:  # JupyterLab would show nothing at all
            self._fail(error)
            return
        self._soon(lambda: self._advance(versions), _PAUSE if version else 0, cancel=False)

    @staticmethod
    def _next_if_quick(versions: Versions, started: float) -> Sequence[Panel] | None:
        """The next version if it is ready almost at once, so that the picture does not flicker."""
        for version in versions:
            if version or time.perf_counter() - started > 8 * _AT_ONCE:
                return version
        return None

    def _fail(self, error: Exception) -> None:
        kind = "" if isinstance(error, InputError) else f"{type(error).__name__}: "
        self.problem = f"{kind}{error}"
        self._image.layout.visibility = "hidden"
        self._message.value = words_html(f"No picture at these settings: {self.problem}", [])

    def _redraw(self) -> None:
        if self._drawn_as != _view(self._settings()) and not self.problem:
            self._show()

    def _show(self) -> None:
        settings = self._settings()
        picture = self._paint(self._canvas, self.panels, settings, self.warnings)
        self._drawn_as, self.problem = _view(settings), ""
        for name in (TURN, LOOK_DOWN):
            if name in self._widgets:
                self._widgets[name].disabled = bool(self._drawn_as.contour)
        with self._image.hold_sync():
            self._image.value, self._image.tooltip = picture.png, picture.alt
        self._image.layout.visibility = "visible"
        self._message.value = words_html("", picture.notes) if picture.notes else ""

    def _settings_text(self) -> str:
        pairs = ((each, self.controls[name].value) for name, each in self._own.items())
        return "; ".join(f"{each.label} = {each.text(value)}" for each, value in pairs)

    def __repr__(self) -> str:
        warnings = (f"Warning: {each}" for each in self.warnings)
        return "\n".join([f"Settings: {self._settings_text()}", *map(repr, self.panels), *warnings])

    def _repr_mimebundle_(self, **options: Any) -> dict[str, Any]:
        return self._output()[0]

    def _output(self) -> tuple[dict[str, Any], dict[str, Any]]:
        picture = self._paint(Canvas(), self.panels, self._settings(), self.warnings, PRINT_DPI)
        data, metadata = bundle(picture, repr(self), settings=self._settings_text())
        return self._box._repr_mimebundle_() | data, metadata

    def _ipython_display_(self) -> None:
        data, metadata = self._output()
        publish_display_data(data, metadata)
        show_fallback("sliders and menus", data["image/png"], metadata["image/png"]["alt"])
        show_words(self.caption)


def explore(figure: Figure, **controls: Slider | Choice | str) -> Explorer:
    """Draw a figure, and draw it again whenever one of its controls moves.

    The axes stay as they were at the first setting, whose curves remain as faint lines. Surfaces
    can be turned, or shown as contour maps.

    Parameters
    ----------
    figure : function
        It takes each control's value by name, and returns a panel or a list of panels. It may
        also yield ever finer ones.
    **controls : Slider or Choice
        One for each argument of `figure`. `caption="..."` is a sentence to show under the figure.

    Returns
    -------
    Explorer
        It shows itself in Jupyter. Its `picture(settings, dpi=)` draws any setting.

    Examples
    --------
    >>> def figure(u):
    ...     return views.risk_curve(rk.load("resistors").vary(absolute=u), "Resistance")
    >>> shown = views.explore(figure, u=views.Slider("u (Ω)", 0.01, 0.1, 0.04, 0.01))
    >>> shown.picture({"u": 0.08}).alt
    "Line chart of specific risk against Resistance reading (Ω). consumer's risk ..."
    """
    caption, inputs = "", {}
    for name, each in controls.items():
        if isinstance(each, Slider | Choice):
            inputs[name] = each
        elif name == "caption" and isinstance(each, str):
            caption = each
        else:
            raise InputError(f"{name} is {each!r}; give a Slider or a Choice.")
    return Explorer(figure, inputs, caption)
