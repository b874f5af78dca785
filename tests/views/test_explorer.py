import asyncio

import numpy as np
import pytest
from helpers import one
from IPython.core.interactiveshell import InteractiveShell
from IPython.utils.capture import capture_output
from scipy import stats

import riskkit as rk
from riskkit import views
from riskkit.views import Choice, Slider, Upload, explore
from riskkit.views.canvas import Canvas
from riskkit.views.panels import paint

X = np.linspace(0, 1, 9)


def risk_curve(u):
    return views.risk_curve(one(None, u), {"x": (-2, 2)})


def line(height):
    return views.Curves(X, {"risk": height * X}, "x", "consumer's risk", title=f"{height}")


def slope(height, **more):
    return views.Surface(X, X, height * np.outer(X, X), ["x", "y", "consumer's risk"], **more)


def axes_of(explorer):
    return [frame.axes for frame in explorer._canvas._scene.frames]


def test_bad_setting_is_shown_and_then_cleared():
    shown = explore(risk_curve, u=Slider("u", -1, 1, 0.5, 0.1))
    shown.controls["u"].value = -1
    assert "cannot be negative" in shown._message.value
    with pytest.raises(rk.InputError, match="cannot be negative"):
        shown.picture({"u": -1})
    shown.controls["u"].value = 1
    assert not shown.problem
    assert not shown._message.value


def test_stale_positions_are_skipped():
    seen = []

    async def drag():
        shown = explore(lambda u: seen.append(u) or line(u), u=Slider("u", 0.1, 1, 0.5, 0.1))
        for u in (0.6, 0.7, 0.8):
            shown.controls["u"].value = u
        await asyncio.sleep(0.1)

    asyncio.run(drag())
    assert seen == [0.5, 0.8]


@pytest.mark.parametrize("figure", [line, slope, lambda h: slope(h, contour=True)])
def test_a_reused_canvas_paints_what_a_new_one_does(figure):
    canvas, first = Canvas(), [figure(0.8)]
    paint(canvas, [figure(0.7)], first=first)
    still = canvas._background
    reused = paint(canvas, [figure(0.3)], first=first)
    assert canvas._background is still
    assert np.array_equal(reused.rgba, paint(Canvas(), [figure(0.3)], first=first).rgba)


def test_axes_hold_still_until_the_data_would_leave_them():
    shown = explore(line, height=Slider("height", 0, 1, 0.4, 0.01))
    first = axes_of(shown)
    shown.controls["height"].value = 0.01
    assert axes_of(shown) == first
    shown.controls["height"].value = 0.9
    assert axes_of(shown)[0][1].high >= 0.9
    shown._reset()
    assert axes_of(shown) == first


def test_first_setting_stays_faint_unless_the_axes_change_their_meaning():
    def figure(height, label):
        return views.Curves(X, {"risk": height * X}, label, "risk", top=1)

    shown = explore(figure, height=Slider("h", 0, 1, 0.9, 0.1), label=Choice("x", ["a", "b"]))
    for label, lingers in [("a", True), ("b", False)]:
        moved, alone = shown.picture({"height": 0.2, "label": label}), figure(0.2, label).picture()
        differs = (moved.rgba != alone.rgba).any(axis=-1)
        assert differs.any() == lingers
        assert not lingers or np.median(moved.rgba[differs][:, :3]) > 150  # pale


def test_every_surface_can_be_seen_as_a_map():
    shown = explore(slope, height=Slider("height", 0, 1, 0.4, 0.1))
    assert shown.picture().alt.startswith("Surface of consumer's risk over x and y")
    shown._widgets["show as"].value = "contour map"
    assert shown._image.tooltip.startswith("Contour map of")
    assert shown._widgets["turn by"].disabled


def test_parameters_show_coarse_and_then_fine():
    def figure(sd):
        return views.risk_surface(one(stats.norm(0, sd)), {"u": (0.1, 0.4), "mean": (0, 1)})

    shown = explore(figure, sd=Slider("sd", 0.5, 1, 1, 0.1))
    assert "(coarse)" in shown.picture({"sd": 0.5}, rough=True).alt
    shown.controls["sd"].value = 0.5
    assert shown.panels[0].z.shape == (7, 7)
    assert "(coarse)" not in repr(shown)


@pytest.mark.parametrize(
    "figure",
    [
        lambda: explore(lambda: line(1), caption="See <this> $5 line."),
        lambda: views.Panels(line(1), caption="See <this> $5 line."),
    ],
)
def test_output_has_caption_and_alt_text_and_hides_its_numbers(figure):
    shown, shell = figure(), InteractiveShell.instance()
    try:
        with capture_output() as captured:
            shown._ipython_display_()
    finally:
        shell.clear_instance()
    picture, *_, words = captured.outputs
    assert "risk 0 to 1" in picture.data["text/plain"]
    assert "text/html" not in picture.data
    assert picture.metadata["image/png"]["alt"].startswith(
        "Line chart of consumer's risk against x"
    )
    assert picture.metadata["riskkit"]["caption"] == "See <this> $5 line."
    assert "See &lt;this&gt; $5 line." in words.data["text/html"]


def test_a_control_may_be_called_caption():
    shown = explore(lambda caption: line(caption), caption=Slider("c", 0, 1, 0.5, 0.1))
    assert list(shown.controls) == ["caption"]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: explore(line, height=(0, 1)), "give a Slider or a Choice"),
        (lambda: explore(lambda: 0.5), "found float in place of a panel"),
        (lambda: explore(lambda: []), "no panel"),
        (lambda: Slider("u", 1, 0, 0.5, 0.1), "swap them"),
        (lambda: Slider("u", 0, 1, 0.5, 0), "step is 0"),
        (lambda: Choice("rule", []), "no options"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(rk.InputError, match=message):
        call()


def offer(upload, name, size):
    upload._receiver.button.receive({"event": "offer", "id": name, "name": name, "size": size}, [])


def send(upload, name, content):
    offer(upload, name, len(content))
    upload._receiver.button.receive({"event": "piece", "id": name}, [content])


def test_upload_replaces_the_default():
    upload = Upload("default.csv")
    assert upload.path == "default.csv"
    send(upload, "../mine.csv", b"x\n1\n")
    with open(upload.path, "rb") as file:
        assert file.read() == b"x\n1\n"
    assert ".." not in upload.path
    assert Upload("default.csv").path == upload.path  # as after "Run All"


@pytest.mark.parametrize(
    ("size", "message"), [(4, "is not complete"), (101 * 10**6, "not loaded: it has 101.0 MB")]
)
def test_upload_that_does_not_arrive_is_no_return_to_the_last(size, message):
    upload = Upload("other.csv")
    send(upload, "small.csv", b"x\n1\n")
    offer(upload, "small.csv", size)  # an edited file can have the same name and size
    with pytest.raises(rk.InputError, match=f"small.csv.* {message}"):
        _ = Upload("other.csv").path
    assert message in Upload("other.csv")._repr_mimebundle_()["text/plain"]
    send(upload, "smaller.csv", b"x\n2\n")
    assert upload.path.endswith("smaller.csv")


def test_the_name_of_an_upload_stays_text():
    upload = Upload("third.csv")
    offer(upload, "<b>lot.csv", 4)
    assert upload._receiver.notice.value == "Uploading &lt;b&gt;lot.csv: 0%"
    offer(upload, "<b>lot.csv", 101 * 10**6)
    assert upload._receiver.notice.value.startswith("“&lt;b&gt;lot.csv” was not loaded")
