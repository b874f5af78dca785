"""Layout, fonts, and the figures of items."""

import warnings

import matplotlib.font_manager
import numpy as np
import pandas as pd
import pytest
from fontTools.fontBuilder import FontBuilder
from fontTools.pens.ttGlyphPen import TTGlyphPen
from helpers import one
from matplotlib.figure import Figure
from scipy import stats

import riskkit as rk
from riskkit import views
from riskkit.views import fonts
from riskkit.views.canvas import Canvas
from riskkit.views.panels import finest, paint

pytestmark = pytest.mark.filterwarnings("ignore:The rule gives each item")

X = np.linspace(0, 1, 9)


@pytest.fixture(scope="module")
def toxins():
    parts = [
        rk.Component(name, "µg/kg", prior=stats.lognorm(0.5), uncertainty={"factor": 1.2})
        for name in ("B1", "G1")
    ]
    total = rk.Sum("Total", "µg/kg", weights={"B1": 1, "G1": 1}, tolerance=(None, 4))
    case = rk.Case(parts, sums=[total]).vary("B1", tolerance=(None, 2))
    return rk.decision_rule(case, "guarded acceptance")


def test_no_legend_covers_a_panel_or_leaves_the_figure(toxins):
    many = {f"a rather long label, number {k}": k * X for k in range(7)}
    figure = views.Panels(
        views.Curves(X, many, "x", "y"),
        views.Outcomes(toxins, "Total", 200),
        views.Scatter(toxins, "B1", "Total", 200),
        views.Simplex(rk.load("air-ccqm")),
        views.Venn(toxins),
    )
    canvas = Canvas()
    paint(canvas, finest(figure.versions()))
    page = canvas._agg.figure
    assert len(page.legends) == 5
    for box in (each.get_window_extent() for each in page.legends):
        assert box.x0 >= 0 and box.x1 <= page.bbox.x1 and box.y0 >= 0
        assert not any(box.overlaps(ax.bbox) for ax in page.axes)


def test_surfaces_are_seen_from_the_side_that_hides_least():
    def azimuth(*slopes):
        canvas = Canvas()
        grids = [a * X + b * X[:, None] + 2 for a, b in slopes]
        paint(canvas, [views.Surface(X, X, z, "xyz") for z in grids])
        assert len({ax.azim for ax in canvas._axes}) == 1
        return np.radians(canvas._axes[0].azim)

    for slope in [(1, 1), (-1, 1), (1, -1), (-1, -1)]:
        towards_viewer = np.array([np.cos(angle := azimuth(slope, slope)), np.sin(angle)])
        assert towards_viewer @ slope < -1  # the surface falls towards the viewer


@pytest.mark.parametrize("z", [np.full((9, 9), np.nan), np.zeros((9, 9)), np.outer(X, X) - 0.5])
@pytest.mark.parametrize("log", [False, True])
def test_empty_flat_and_negative_surfaces_are_drawn(z, log):
    both = [views.Surface(X, X, z, "xyz", log=log, contour=way) for way in (False, True)]
    assert views.Panels(*both).picture().width == 940


def test_outcomes_count_a_rounded_reading_as_the_case_does():
    case = one(stats.uniform(2.1, 0.3), 0.001, tolerance=(None, 2), decimals=0)
    assert views.Outcomes(case, items=50).title.startswith("50 items: 50 wrongly accepted")


def test_charts_of_items_with_a_sum_and_censored_results(toxins):
    table = {"B1": [0.5, "<0.2", 2.5], "G1": [1.0, 1.0, 3.0]}
    lines = {"lower action": np.nan, "lower warning": np.nan, "upper warning": 3, "upper action": 4}
    limits = pd.DataFrame(lines, index=["B1", "Total"])
    chart = views.control_chart(toxins, table, limits)
    assert "Total: 1 beyond warning, 1 beyond action" in repr(chart)
    assert "Control chart of Total (µg/kg)" in chart.picture().alt
    assert "2 accepted" in views.ItemRisks(toxins.specific_risks(table, rtol=0.05)).picture().alt


def test_fit_plots_pass_over_a_constant_column():
    rng = np.random.default_rng(0)
    parts = [rk.Component(name, tolerance=(None, 9), uncertainty=0.1) for name in "ab"]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", rk.RiskWarning)
        fitted = rk.fit(rk.Case(parts), {"a": rng.normal(5, 1, 60).round(0), "b": np.ones(60)})
    assert [each.title[0] for each in views.fit_plots(fitted).panels] == ["a", "a"]


def write_font(path, letter):
    """With one letter, a filled square."""
    pen = TTGlyphPen(None)
    pen.moveTo((0, 0))
    for corner in [(0, 900), (900, 900), (900, 0)]:
        pen.lineTo(corner)
    pen.closePath()
    font = FontBuilder(1000, isTTF=True)
    font.setupGlyphOrder([".notdef", "square"])
    font.setupCharacterMap({ord(letter): "square"})
    font.setupGlyf({".notdef": TTGlyphPen(None).glyph(), "square": pen.glyph()})
    font.setupHorizontalMetrics({".notdef": (1000, 0), "square": (1000, 0)})
    font.setupHorizontalHeader(ascent=900, descent=-100)
    font.setupNameTable({"familyName": "Test Square", "styleName": "Regular"})
    font.setupOS2()
    font.setupPost()
    font.save(path)


def test_a_name_is_written_in_an_installed_font_that_has_it(tmp_path, monkeypatch):
    manager = matplotlib.font_manager
    usual = [each for each in manager.fontManager.ttflist if each.name == fonts.USUAL]
    monkeypatch.setattr(manager.fontManager, "ttflist", usual)
    monkeypatch.setattr(manager, "findSystemFonts", lambda: list(map(str, tmp_path.glob("*.ttf"))))
    figure = views.Curves(X, {"risk": X}, "鉛 ($)", "risk")
    fonts._family_with.cache_clear()
    with pytest.warns(rk.RiskWarning, match="No installed font has 鉛"):
        boxes = figure.picture()
    write_font(tmp_path / "square.ttf", "鉛")
    fonts._family_with.cache_clear()
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        written = figure.picture()
    fonts._family_with.cache_clear()
    assert (written.rgba[..., 0] == 0).sum() > (boxes.rgba[..., 0] == 0).sum() + 50


@pytest.mark.parametrize("zoom", [0, 0.5, 1])
def test_each_tick_of_a_triangle_stands_at_the_content_that_it_names(zoom):
    panel, ax = views.Simplex(rk.load("ptrh-closure"), zoom=zoom), Figure().add_subplot()
    panel._draw_ticks(ax)
    apexes = panel._place(panel.origin + panel.size * np.eye(3))
    ticks, labels = iter(ax.lines), (each.get_text() for each in ax.texts)
    for i, member in enumerate(panel.members):
        values = [float(each) for each in iter(labels.__next__, member.name)]
        assert len(values) >= 2 and min(values) >= 0
        for value in values:
            ends = np.vstack([next(ticks).get_xydata().T, [1, 1]])
            shares = np.linalg.solve(np.vstack([apexes.T, [1, 1, 1]]), ends)
            assert panel.origin[i] + panel.size * shares[i] == pytest.approx([value] * 2, abs=1e-9)
