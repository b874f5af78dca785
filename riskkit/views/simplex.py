"""The compositions that a mass balance allows, as a triangle or a tetrahedron."""

from __future__ import annotations

import itertools
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.patches import Polygon
from matplotlib.ticker import MaxNLocator
from mpl_toolkits.mplot3d.art3d import Poly3DCollection

from ..case import Case
from ..model.model import members
from ..support.arrays import Array
from ..support.errors import InputError
from . import style
from .frames import Frame, bare
from .panels import Panel
from .style import Look

_TRIANGLE = np.array([[0, 0], [1, 0], [0.5, 0.866]])
# Turned so that, from the first view, no apex is behind the others.
_TETRAHEDRON = np.array([[-0.37, -0.44, 0], [0.57, -0.1, 0], [-0.2, 0.54, 0], [0, 0, 0.816]])
_FEASIBLE = Look("within the limits", style.NEUTRAL[1], fill=0.35)
_ITEMS = Look("simulated items", dashes="", marker=".", size=2)
_TOO_SMALL = 0.03  # of a side: a feasible part below this gets a ring around it


def _corners(limits: Array, total: float) -> Array:
    """The vertices of the compositions within limits: all but one member sit on a limit."""
    found, slack = [], 1e-12 * total
    for free in range(len(limits)):
        for ends in itertools.product(*np.delete(limits, free, axis=0)):
            if limits[free, 0] - slack <= total - sum(ends) <= limits[free, 1] + slack:
                found.append(np.insert(ends, free, total - sum(ends)))
    return np.unique(np.round(np.array(found) / total, 11), axis=0) * total


def _ring(points: Array) -> Array:
    """Coplanar points in order around their centre."""
    offset = points - points.mean(axis=0)
    plane = offset @ np.linalg.svd(offset)[2][:2].T
    return points[np.arctan2(plane[:, 1], plane[:, 0]).argsort()]


class Simplex(Panel):
    """The compositions of three or four members that meet both the balance and their limits.

    Parameters
    ----------
    case : Case
        With a mass balance.
    zoom : float
        From 0, the whole simplex, to 1, the feasible part alone.
    points : DataFrame
        Compositions to show as dots, such as `simulate(case).true_values`.
    title : str

    Examples
    --------
    >>> views.Simplex(rk.load("ptrh-closure"), zoom=1)
    feasible Pt 92.2 to 92.7, Rh 7.3 to 7.7, Impurities 0 to 0.18
    """

    def __init__(
        self, case: Case, *, zoom: float = 0.0, points: pd.DataFrame | None = None, title: str = ""
    ) -> None:
        """Find the corners of the feasible part, and the part of the simplex to show."""
        self.members = [case.components[i] for i in members(case)]
        if not case.balance or len(self.members) not in (3, 4):
            raise InputError("a simplex is drawn for a mass balance of three or four components.")
        self.total, self.title, self._is_3d = case.balance.total, title, len(self.members) == 4
        self.limits = np.clip([[*each.tolerance] for each in self.members], 0, self.total)
        self.corners = _corners(self.limits, self.total)
        # The part shown is itself a simplex, in which each member is at least `origin`.
        least = self.corners.min(axis=0)
        tight = self.total - least.sum()
        self.size = self.total * min(1.6 * tight / self.total, 1) ** zoom
        least = least - min(0.6 * tight, least.sum()) / len(least)
        self.origin = least * (self.total - self.size) / max(least.sum(), 1e-300)
        names = [each.name for each in self.members]
        self.points = None if points is None else points[names].to_numpy()
        if case.sums:
            self.notes = ["The limits on sums are not drawn."]

    def _place(self, compositions: Array) -> Array:
        apexes = _TETRAHEDRON if self._is_3d else _TRIANGLE
        return (compositions - self.origin) / self.size @ apexes

    def _limit_looks(self) -> dict[int, Look]:
        colours = style.NEUTRAL[4], *style.NEUTRAL[1:]
        return {
            i: Look(f"limit of {each.name}", colours[i], style.DASHES[i], width=1.2)
            for i, each in enumerate(self.members)
            if np.isfinite([*each.tolerance]).any()
        }

    def frame(self) -> Frame:
        looks = [*self._limit_looks().values(), *([] if self.points is None else [_ITEMS])]
        if self._is_3d:
            return bare((-0.43, 0.43), (-0.43, 0.43), (-0.13, 0.73), looks=looks)
        return bare((-0.2, 1.2), (-0.16, 1.0), looks=[*looks, _FEASIBLE], square=True)

    def draw(self, ax: Any, frame: Frame) -> None:
        self._draw_outline(ax)
        self._draw_limits(ax)
        if self._is_3d:
            self._draw_body(ax)
        else:
            self._draw_patch(ax)
            self._draw_ticks(ax)
        if self.points is not None:
            shown = self.points[(self.points >= self.origin).all(axis=1)]
            ax.plot(*self._place(shown).T, **_ITEMS.of_line())

    def _draw_outline(self, ax: Any) -> None:
        apexes = self._place(self.origin + self.size * np.eye(len(self.members)))
        edges = np.concatenate(list(itertools.combinations(apexes, 2)))
        ax.plot(*edges.T, color="black", linewidth=1, clip_on=False)
        for i, each in enumerate(self.members):
            where = apexes[i] + (0.25 if self._is_3d else 0.12) * (apexes[i] - apexes.mean(axis=0))
            where[1] -= 0.05 if i < 2 and not self._is_3d else 0
            text = f"{each.name}\n{self.origin[i] + self.size:.5g} {each.unit}"
            ax.text(*where, text, ha="center", va="center", fontsize=9)

    def _draw_ticks(self, ax: Any) -> None:
        """Draw each member's scale along a side, with ticks that are parallel to its limits."""
        look = {"ha": "center", "va": "center", "fontsize": 8}
        for i, (each, least) in enumerate(zip(self.members, self.origin, strict=True)):
            start, side = _TRIANGLE[i - 1], _TRIANGLE[i] - _TRIANGLE[i - 1]
            along, outwards = start - _TRIANGLE[i - 2], np.array([side[1], -side[0]])
            for value in MaxNLocator(6, steps=[1, 2, 5, 10]).tick_values(least, least + self.size):
                if value >= 0 and 0.05 < (share := (value - least) / self.size) < 0.95:
                    tick = start + share * side + np.outer([0, 0.025], along)
                    ax.plot(*tick.T, color="black", linewidth=0.8)
                    ax.text(*tick[1] + (0.09, 0.04) * outwards, f"{value:.7g}", **look)
            where = start + side / 2 + (0.25, 0.16) * outwards
            ax.text(*where, each.name, rotation=(60, 0, -60)[i], **look)

    def _draw_limits(self, ax: Any) -> None:
        """Draw each limit, parallel to the side that is opposite its member's apex."""
        unit = np.eye(len(self.members))
        for i, look in self._limit_looks().items():
            for end in self.members[i].tolerance:
                if 0 <= (share := end - self.origin[i]) < self.size:
                    others = (self.size - share) * np.delete(unit, i, axis=0)
                    cut = self._place(self.origin + others + share * unit[i])
                    ring = np.vstack([cut, cut[:1]]) if self._is_3d else cut
                    ax.plot(*ring.T, **look.of_line())

    def _draw_body(self, ax: Any) -> None:
        faces = []
        for i, ends in enumerate(self.limits):
            for end in ends:
                on = np.isclose(self.corners[:, i], end, rtol=0, atol=1e-9 * self.total)
                if on.sum() > 2:
                    faces.append(_ring(self._place(self.corners[on])))
        look = {"facecolors": _FEASIBLE.colour, "edgecolors": "black", "linewidths": 0.6}
        ax.add_collection3d(Poly3DCollection(faces, alpha=0.2, **look), autolim=False)

    def _draw_patch(self, ax: Any) -> None:
        corners = self._place(self.corners)
        ax.add_artist(Polygon(_ring(corners), **_FEASIBLE.of_area()))
        if np.ptp(corners, axis=0).max() < _TOO_SMALL:
            ring = {"color": _FEASIBLE.colour, "fillstyle": "none", "markersize": 12}
            ax.plot(*corners.mean(axis=0), "o", **ring)

    def description(self) -> str:
        shape = "Tetrahedron" if self._is_3d else "Triangle"
        return f"{shape} of the compositions of {', '.join(each.label for each in self.members)}"

    def summary(self) -> str:
        ends = zip(self.members, self.corners.min(axis=0), self.corners.max(axis=0), strict=True)
        ranges = (f"{each.name} {lo + 0.0:.5g} to {hi:.5g}" for each, lo, hi in ends)
        return f"feasible {', '.join(ranges)}"
