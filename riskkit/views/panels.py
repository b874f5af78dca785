"""What every figure is made of, and how it shows itself in Jupyter."""

from __future__ import annotations

import base64
import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from html import escape
from typing import Any

import numpy as np
from IPython.display import publish_display_data

from ..support.arrays import Array
from ..support.errors import InputError
from . import fonts
from .canvas import SCREEN_DPI, Canvas, Picture, Scene
from .frames import Frame

PRINT_DPI = 2 * SCREEN_DPI
_AZIMUTH = -125.0  # from here the near corner is that of the least x and y


@dataclass(frozen=True)
class View:
    """How surfaces are shown. None leaves it to each whether it is a contour map."""

    contour: bool | None = None
    turn: float = 0.0
    elevation: float = 25.0


_USUAL_VIEW = View()


class Panel:
    """One chart or diagram. It shows itself in Jupyter, and goes into `Panels` and `explore`.

    Attributes
    ----------
    title : str
    notes : sequence of str
        Sentences that are shown under the figure.

    Examples
    --------
    >>> panel = views.Outcomes(rk.load("resistors"))
    >>> isinstance(panel, views.Panel), panel.picture().width
    (True, 672)
    """

    title = ""
    caption = ""
    notes: Sequence[str] = ()

    def frame(self) -> Frame:
        raise NotImplementedError

    def draw(self, ax: Any, frame: Frame) -> None:
        """Put the data on axes that `frame` has set up."""
        raise NotImplementedError

    def draw_faintly(self, ax: Any, frame: Frame) -> None:
        """Draw these data as faint lines, under the data of another setting."""

    def description(self) -> str:
        """The kind of chart and its axes, in words."""
        raise NotImplementedError

    def summary(self) -> str:
        """The key numbers, so that tests can compare what a picture shows."""
        raise NotImplementedError

    def viewed(self, view: View) -> Panel:
        return self

    def hidden_share(self) -> Array:
        """For each quarter turn, about how much of a surface is hidden behind its front."""
        return np.zeros(4)

    def versions(self) -> Iterator[Sequence[Panel] | None]:
        """Yield the panels, from coarse to fine. None is a step of work with nothing to show."""
        yield [self]

    def picture(self, dpi: float = SCREEN_DPI) -> Picture:
        """The figure as pixels.

        Parameters
        ----------
        dpi : float
            Dots per inch; 96 suits a screen, and 300 print.

        Returns
        -------
        Picture
            With `png` (bytes), `alt`, `caption`, `notes`, and `width` and `height` on a web page.

        Examples
        --------
        >>> views.RiskMap().picture(dpi=150).png[1:4]
        b'PNG'
        """
        return replace(paint(Canvas(), finest(self.versions()), dpi=dpi), caption=self.caption)

    def __repr__(self) -> str:
        return f"{self.title}: {self.summary()}" if self.title else self.summary()

    def _repr_png_(self) -> bytes:
        return self.picture().png

    def _ipython_display_(self) -> None:
        picture = self.picture(PRINT_DPI)
        publish_display_data(*bundle(picture, repr(self)))
        show_words(picture.caption, picture.notes)


class Panels(Panel):
    """Several panels as one figure, two to a row.

    Parameters
    ----------
    *panels : Panel
    caption : str
        One sentence on what to see, shown under the figure.

    Examples
    --------
    >>> alcohols = rk.load("alcohols")
    >>> both = views.Panels(views.Outcomes(alcohols, "IPA"), views.Outcomes(alcohols, "DB"))
    >>> both.picture().width
    940
    """

    def __init__(self, *panels: Panel, caption: str = "") -> None:
        for each in panels:
            if not isinstance(each, Panel):
                raise InputError(
                    f"found {type(each).__name__} in place of a panel; a figure is made of "
                    "panels, such as risk_curve() and Curves() give."
                )
        self.panels, self.caption = panels, caption

    def versions(self) -> Iterator[Sequence[Panel] | None]:
        """Yield the first version of all panels, and then the last version of all."""
        each_versions = [each.versions() for each in self.panels]
        shown = [next(filter(None, versions)) for versions in each_versions]
        yield list(itertools.chain(*shown))
        refined = False
        for k, versions in enumerate(each_versions):
            for version in versions:
                shown[k], refined = version or shown[k], True
                yield None
        if refined:
            yield list(itertools.chain(*shown))

    def summary(self) -> str:
        return "\n".join(map(repr, self.panels))


class ProgressivePanel(Panel):
    """A panel that is slow to calculate, so that an explorer shows a coarse version first."""

    def __init__(self, versions: Iterator[Panel | None]) -> None:
        self._remaining, self._latest = versions, next(filter(None, versions))
        self._fault: BaseException | None = None

    def versions(self) -> Iterator[Sequence[Panel] | None]:
        if self._fault:  # raise it again, so that the coarse version is not taken as final
            raise self._fault
        yield [self._latest]
        try:
            for each in self._remaining:
                self._latest = each or self._latest
                yield [each] if each else None
        except (Exception, KeyboardInterrupt) as fault:
            self._fault = fault
            raise

    def __repr__(self) -> str:
        return repr(finest(self.versions())[0])


def finest(versions: Iterator[Sequence[Panel] | None]) -> Sequence[Panel]:
    found = list(filter(None, versions))
    if not found:
        raise InputError("the figure has no panel; give at least one.")
    return found[-1]


def paint(
    canvas: Canvas,
    panels: Sequence[Panel],
    first: Sequence[Panel] = (),
    view: View = _USUAL_VIEW,
    dpi: float = SCREEN_DPI,
) -> Picture:
    """Draw the panels as one picture.

    `first` are the panels of an explorer's first setting. The picture keeps their axes, and shows
    their data as faint lines.
    """
    first = first if len(first) == len(panels) else ()
    # All surfaces of a figure are seen from one side, that from which they hide least.
    quarter_turns = int(np.argmin(sum(each.hidden_share() for each in first or panels)))
    panels, first = ([each.viewed(view) for each in group] for group in (panels, first))
    frames, faint = [each.frame() for each in panels], {}
    for k, (earlier, its_frame) in enumerate((each, each.frame()) for each in first):
        frames[k] = frames[k].kept_as(its_frame)
        if frames[k].same_scale_as(its_frame):
            faint[k] = earlier

    def draw(k: int, ax: Any) -> None:
        if k in faint:
            faint[k].draw_faintly(ax, frames[k])
        panels[k].draw(ax, frames[k])

    alt = " ".join(f"{each.description()}. {each!r}." for each in panels)
    words = alt + "".join(look.label for each in frames for look in each.looks)
    azimuth = _AZIMUTH + 90 * quarter_turns + view.turn
    scene = Scene(tuple(frames), azimuth, view.elevation, fonts.families_for(words), dpi)
    rgba = canvas.paint(scene, [each.title for each in panels], draw)
    notes = dict.fromkeys(note for each in panels for note in each.notes)
    return Picture(rgba, dpi, alt, notes=tuple(notes))


def bundle(picture: Picture, numbers: str, **more: str) -> tuple[dict[str, Any], dict[str, Any]]:
    """Jupyter's data and metadata for a picture. `numbers` is plain text for tests to compare."""
    data = {"image/png": base64.b64encode(picture.png).decode(), "text/plain": numbers}
    return data, {
        "image/png": {"width": picture.width, "alt": picture.alt},
        "riskkit": {"caption": picture.caption, "notes": list(picture.notes), **more},
    }


def words_html(caption: str, notes: Sequence[str]) -> str:
    lines = [f"<i>{escape(caption)}</i>"] if caption else []
    lines += [f'<span style="font-size:90%;opacity:0.8">{escape(each)}</span>' for each in notes]
    # The classes keep MathJax from reading a user's dollar signs as formulas.
    opening = '<div class="tex2jax_ignore mathjax_ignore" style="max-width:940px;line-height:1.4">'
    return f"{opening}{'<br>'.join(lines)}</div>"


def show_words(caption: str, notes: Sequence[str] = ()) -> None:
    """Show a caption and notes. They are an output of their own, as Jupyter has no captions."""
    if caption or notes:
        html, text = words_html(caption, notes), "\n".join([caption, *notes])
        words = {"text/html": html, "text/plain": text}
        publish_display_data(words, {"riskkit": {"role": "caption"}})
