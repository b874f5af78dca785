import re

import lab
import nbformat
from helpers import NOTEBOOKS
from nbconvert import HTMLExporter
from playwright.sync_api import expect

WIDGET = "application/vnd.jupyter.widget-view+json"
LARGEST_MESSAGE = 10 * 2**20  # bytes; the limit of a server that `jupyter lab` starts
UPLOAD = 'from riskkit.views import Upload\n\nsource = Upload("first.csv")\nsource'


def test_sliders_and_uploads_in_jupyterlab(tab, tmp_path):
    """One test, since a server and a browser take long to start."""
    cells = [nbformat.v4.new_code_cell(UPLOAD)]
    kernel = {"kernelspec": {"name": "python3", "display_name": "Python 3"}}
    nbformat.write(nbformat.v4.new_notebook(cells=cells, metadata=kernel), tmp_path / "up.ipynb")
    limit = f"--ServerApp.tornado_settings={ {'websocket_max_message_size': LARGEST_MESSAGE} }"
    with lab.server(tmp_path, limit) as address:
        lab.run_all(tab, address("/"))
        assert tab.evaluate("jupyterapp.shell.currentWidget.title.label") == NOTEBOOKS[0].name
        a_slider_redraws(tab)
        a_saved_lesson_reopens_with_its_pictures(tab, tmp_path / "notebooks" / NOTEBOOKS[0].name)
        lab.run_all(tab, address("/lab/tree/up.ipynb"), "up.ipynb")
        each_upload_arrives_or_is_refused(tab, tmp_path)
        an_upload_goes_on_when_its_cell_is_run_again(tab, tmp_path)
        lab.save_restart_and_reopen(tab)
        expect(tab.get_by_text("To use the upload button")).to_be_visible()
        expect(tab.get_by_text("Error displaying widget")).to_be_hidden()
        lab.run_all(tab, address("/lab/tree/up.ipynb"), "up.ipynb")
        the_button_of_an_earlier_kernel_says_that_it_sends_nothing(tab, tmp_path)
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


def each_upload_arrives_or_is_refused(tab, folder):
    upload(tab, folder / "small.csv", 10)
    tab.get_by_text("Using small.csv").wait_for()
    upload(tab, folder / "large.csv", LARGEST_MESSAGE + 1)
    tab.get_by_text("Using large.csv").wait_for()
    upload(tab, folder / "huge.csv", 101 * 10**6)
    tab.get_by_text("“huge.csv” was not loaded: it has 101.0 MB").wait_for()
    upload(tab, folder / "next.csv", 10)
    tab.get_by_text("Using next.csv").wait_for()


def an_upload_goes_on_when_its_cell_is_run_again(tab, folder):
    # The browser reads no piece of the file until the cell has shown its new button.
    tab.evaluate("""() => {
        const read = Blob.prototype.arrayBuffer;
        const allowed = new Promise((resolve) => (window.allowReading = resolve));
        Blob.prototype.arrayBuffer = function () { return allowed.then(() => read.call(this)); };
    }""")
    upload(tab, folder / "slow.csv", LARGEST_MESSAGE)
    tab.get_by_text("Uploading slow.csv").wait_for()
    tab.evaluate("jupyterapp.commands.execute('notebook:run-all-cells')")
    tab.evaluate("allowReading()")
    tab.get_by_text("Using slow.csv").wait_for()


def the_button_of_an_earlier_kernel_says_that_it_sends_nothing(tab, folder):
    tab.get_by_text("Upload a table").wait_for()
    tab.evaluate("jupyterapp.shell.currentWidget.sessionContext.restartKernel()")
    upload(tab, folder / "late.csv", 10)
    tab.get_by_text("late.csv was not sent").wait_for()


def upload(tab, path, size):
    with path.open("wb") as file:
        file.truncate(size)
    with tab.expect_file_chooser() as chooser:
        tab.get_by_text("Upload a table").click()
    chooser.value.set_files(path)
