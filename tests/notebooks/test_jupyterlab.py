import re

import lab
import nbformat
from helpers import NOTEBOOKS
from nbconvert import HTMLExporter
from playwright.sync_api import expect

WIDGET = "application/vnd.jupyter.widget-view+json"
TOO_LARGE = 200_000  # bytes, for the server of this test
UPLOAD = 'from riskkit.views import Upload\n\nsource = Upload("first.csv")\nsource'


def test_sliders_and_uploads_in_jupyterlab(tab, tmp_path):
    """One test, since a server and a browser take long to start."""
    cells = [nbformat.v4.new_code_cell(UPLOAD)]
    kernel = {"kernelspec": {"name": "python3", "display_name": "Python 3"}}
    nbformat.write(nbformat.v4.new_notebook(cells=cells, metadata=kernel), tmp_path / "up.ipynb")
    limit = f"--ServerApp.tornado_settings={ {'websocket_max_message_size': TOO_LARGE} }"
    with lab.server(tmp_path, limit) as address:
        lab.run_all(tab, address("/"))
        assert tab.evaluate("jupyterapp.shell.currentWidget.title.label") == NOTEBOOKS[0].name
        a_slider_redraws(tab)
        a_saved_lesson_reopens_with_its_pictures(tab, tmp_path / "notebooks" / NOTEBOOKS[0].name)
        lab.run_all(tab, address("/lab/tree/up.ipynb"), "up.ipynb")
        upload(tab, "small.csv", 10)
        tab.get_by_text("Using small.csv").wait_for()
        upload(tab, "large.csv", 2 * TOO_LARGE)
        tab.get_by_text("large.csv (0.4 MB) has not arrived").wait_for()
        lab.save_restart_and_reopen(tab)
        expect(tab.get_by_text("To use the upload button")).to_be_visible()
        expect(tab.get_by_text("Error displaying widget")).to_be_hidden()
        tab.close()


def a_slider_redraws(tab):
    scroll_to_the_first_sliders(tab)
    explorer = tab.locator(".widget-vbox").first
    before = explorer.locator("img").get_attribute("title")
    assert before.startswith("Scatter plot")
    lab.nudge(tab, explorer.locator(".noUi-handle").first)
    assert explorer.locator(".widget-readout").first.inner_text() == "0.045"
    assert explorer.locator("img").get_attribute("title") != before


def scroll_to_the_first_sliders(tab):
    cells = nbformat.read(NOTEBOOKS[0], 4).cells
    first = next(k for k, cell in enumerate(cells) if "explore(" in cell.source)
    tab.evaluate(f"jupyterapp.shell.currentWidget.content.scrollToItem({first})")


def a_saved_lesson_reopens_with_its_pictures(tab, path):
    outputs = tab.locator(".jp-OutputArea:has(.riskkit-hint)").first
    expect(outputs.locator("img:visible")).to_have_count(1)
    expect(outputs.locator(".riskkit-hint")).to_be_hidden()
    lab.save_restart_and_reopen(tab)
    scroll_to_the_first_sliders(tab)
    expect(outputs).to_contain_text("Error displaying widget", timeout=60_000)
    assert "Error" not in outputs.inner_text() and "Run All Cells" in outputs.inner_text()
    assert outputs.locator("img:visible").bounding_box()["width"] > 300
    saved = nbformat.read(path, 4)
    assert WIDGET in str(saved)
    page = HTMLExporter().from_notebook_node(saved)[0]
    figures = [each for each in saved.cells if "Figure 1." in str(each.get("outputs"))]
    widths = re.findall(r'<img [^>]*src="data:image/png[^>]*width="(\d+)"', page)
    assert sum(int(each) > 300 for each in widths) == len(figures)


def upload(tab, name, size):
    # A widget holds back its next message until the kernel has finished with the one before.
    tab.wait_for_timeout(1000)
    tab.wait_for_function(lab.IDLE)
    with tab.expect_file_chooser() as chooser:
        tab.get_by_text("Upload a table").click()
    chooser.value.set_files({"name": name, "mimeType": "text/csv", "buffer": b"1" * size})
