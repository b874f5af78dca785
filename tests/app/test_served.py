"""`riskkit app` itself: its guards, and the whole path in a browser."""

import asyncio
import http.client
import re
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from urllib.parse import urlsplit

import lab
import openpyxl
import psutil
import pytest
from helpers import NOTEBOOKS
from playwright.sync_api import expect
from tornado.httpclient import HTTPClientError
from tornado.websocket import websocket_connect

import riskkit as rk
from riskkit.cli import main

PATIENCE = 240_000  # ms, for a busy machine
OWN = "<!-- the teacher's own -->"


class Server:
    def __init__(self, folder):
        self.folder = folder
        command = [sys.executable, "-m", "riskkit", "app", str(folder), "--no-browser", "--port=0"]
        self.process = subprocess.Popen(command, stdout=subprocess.PIPE, text=True, cwd=folder)
        address = urlsplit(re.search(r"http\S+", self.process.stdout.readline())[0])
        self.host, self.token = address.netloc, address.query

    def address(self, path):
        return f"http://{self.host}{path}?{self.token}"

    def status(self, path, method="GET"):
        connection = http.client.HTTPConnection(self.host, timeout=PATIENCE / 1000)
        connection.request(method, path)
        return connection.getresponse().status

    def stop(self):
        self.process.send_signal(signal.SIGTERM)
        self.process.communicate(timeout=PATIENCE / 1000)


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    folder = tmp_path_factory.mktemp("workbook")
    (folder / "docs").mkdir()
    (folder / "docs" / "tables.md").write_text(OWN, encoding="utf-8")
    (folder / "voila.json").write_text('{"Voila": {"token": ""}}', encoding="utf-8")
    started = Server(folder)
    yield started
    started.stop()


@pytest.fixture
def visit(tab, server):
    """Opens a page; afterwards, all that it asked for must have come from the server."""
    strays = []
    tab.set_default_timeout(PATIENCE)
    own = (f"http://{server.host}/", "data:", "blob:")
    tab.on("request", lambda each: each.url.startswith(own) or strays.append(each.url))
    tab.on("console", lambda each: "Content Security" in each.text and strays.append(each.text))
    yield lambda path: tab.goto(server.address(path))
    tab.close()
    assert strays == []


def says(place, text):
    expect(place).to_contain_text(text, timeout=PATIENCE)


def give(tab, label, path):
    with tab.expect_file_chooser() as chooser:
        tab.get_by_text(label, exact=True).click()
    chooser.value.set_files(path)


def take(tab, label, folder):
    with tab.expect_download() as download:
        tab.get_by_role("button", name=label).click()
    target = folder / download.value.suggested_filename
    download.value.save_as(target)
    return target


def test_it_listens_on_this_machine_only_and_keeps_the_users_files(server):
    sockets = psutil.Process(server.process.pid).net_connections()
    assert {each.laddr.ip for each in sockets if each.status == "LISTEN"} == {"127.0.0.1"}
    assert (server.folder / "docs" / "tables.md").read_text(encoding="utf-8") == OWN
    assert (server.folder / "notebooks" / "app" / "riskkit.ipynb").is_file()


def test_pages_need_the_token(server):
    for path in ("/", "/lessons/", f"/lessons/{NOTEBOOKS[0].name}", "/voila/static/voila.js"):
        assert server.status(path) == 403, path
        assert server.status(f"{path}?token=wrong") == 403, path
    assert server.status(f"/lessons/?{server.token}") == 200


def test_no_file_of_the_folder_is_served(server):
    (server.folder / "notebooks" / "private.png").write_bytes(b"a user's picture")
    for path in (
        "/private.png",
        "/lessons/private.png",
        "/voila/files/private.png",
        "/voila/api/contents/",
        "/voila/tree/",
        "/docs/tables.md",
    ):
        assert server.status(f"{path}?{server.token}") == 404, path


def test_a_port_that_is_taken(server, capsys):
    assert main(["app", "--port", server.host.split(":")[1]]) == 2
    assert "cannot be used" in capsys.readouterr().err
    assert main(["app", "--port", "70000"]) == 2
    assert "65535" in capsys.readouterr().err


def refusal_of_websocket(address):
    async def connect():
        try:
            (await websocket_connect(address, connect_timeout=PATIENCE / 1000)).close()
        except HTTPClientError as error:
            return error.code

    with ThreadPoolExecutor(1) as pool:  # Playwright has this thread's event loop
        return pool.submit(asyncio.run, connect()).result()


def awkward_workbook(path):
    book = openpyxl.Workbook()
    book.active.title = "Last year"
    book.active.append(["Sample", "Zn"])
    book.active.append(["Z1", 1.5])
    sheet = book.create_sheet("March")
    rows = [
        ["Simulated results"],
        [],
        ["Sample", "Pb", "Cd", "Remark"],
        [None, "mg/kg", "µg/kg"],
        ["<b>A</b>", "4,0", "<50"],
        ["$B$", "9,9", "120", "repeated"],
        ["C", "12,5", "80"],
        ["D", "pending", "90"],
        ["Mean", "8,8", "97"],
    ]
    for each in rows:
        sheet.append(each)
    book.save(path)
    return path


def test_from_an_awkward_workbook_to_a_report(tab, visit, server, tmp_path):
    visit("/")
    status, rows = tab.get_by_role("status"), tab.locator(".rk-quantity")
    says(status, "step 1: upload a table")
    assert "import" not in tab.locator("body").inner_text()

    kernel = tab.evaluate("JSON.parse(document.all['jupyter-config-data'].textContent).kernelId")
    assert server.status(f"/api/kernels/{kernel}") == 403
    assert server.status(f"/voila/api/shutdown/{kernel}", "POST") == 403
    assert refusal_of_websocket(f"ws://{server.host}/api/kernels/{kernel}/channels") == 403
    assert server.status(f"/api/kernels/{kernel}?{server.token}") == 200

    give(tab, "Upload a table", awkward_workbook(tmp_path / "march.xlsx"))
    tab.get_by_label("Sheet").select_option("March")
    lead, cadmium = rows.nth(0), rows.nth(1)
    expect(cadmium.get_by_label("Unit")).to_have_value("µg/kg", timeout=PATIENCE)
    cadmium.get_by_label("Upper limit").fill("200")
    cadmium.get_by_label("Uncertainty").fill("10")
    lead.get_by_label("Uncertainty").fill("0,2")
    lead.get_by_label("Upper limit").fill("1o")
    says(lead.get_by_role("alert"), "“1o” is not a number")
    lead.get_by_label("Upper limit").fill("10")
    says(tab.locator(".rk-step-1").get_by_role("alert"), "pending")
    expect(tab.get_by_role("button", name="Report (web page)")).to_be_disabled()
    tab.get_by_label("Codes for a missing result").fill("pending")
    says(status, "2 pass, 1 fail, 1 undecided")

    for limit in ("≤ 9.95", "≤ 9.9", "≤ 9.85"):  # a quarter of U at a time
        tab.locator(".rk-slider .noUi-handle").press("PageUp")
        tab.get_by_role("cell", name=limit, exact=True).wait_for()
    says(status, "1 pass, 2 fail, 1 undecided")
    says(tab.locator(".rk-outcome"), "$B$")
    expect(lead.get_by_label("Uncertainty")).to_have_value("0,2")

    tab.get_by_label("Laboratory").fill("Laboratory of the works")
    report = take(tab, "Report (web page)", tmp_path).read_text(encoding="utf-8")
    assert "Laboratory of the works" in report
    assert "<b>A</b>" not in report
    assert take(tab, "Report (PDF)", tmp_path).read_bytes().startswith(b"%PDF")
    assert rk.load(take(tab, "Case file", tmp_path))["Pb"].acceptance_limits[1] == 9.85
    verdicts = list(openpyxl.load_workbook(take(tab, "Verdicts", tmp_path)).active.values)
    assert [each[1] for each in verdicts[1:]] == ["pass", "fail", "fail", "undecided"]

    large = tmp_path / "large.csv"
    lines = (f"S{k},{4 + 8 * (k == 2999)},100,{'remark ' * 700}" for k in range(3000))
    large.write_text("Sample,Pb,Cd,Remark\n" + "\n".join(lines), encoding="utf-8")
    assert large.stat().st_size > 14 * 10**6
    give(tab, "Upload a table", large)
    says(status, "2999 pass, 1 fail")

    with large.open("ab") as file:
        file.truncate(101 * 10**6)
    give(tab, "Upload a table", large)
    says(tab.locator(".rk-step-1").get_by_role("alert"), "at most 100 MB")
    expect(tab.locator(".rk-tile")).to_have_count(0, timeout=PATIENCE)

    assert server.status(f"/voila/api/shutdown/{kernel}?{server.token}", "POST") == 204
    expect(tab.get_by_text("lost its connection")).to_be_visible(timeout=PATIENCE)


def test_leaving_a_page_stops_its_kernel(tab, visit, server):
    visit("/")
    says(tab.get_by_role("status"), "step 1: upload a table")
    kernel = tab.evaluate("JSON.parse(document.all['jupyter-config-data'].textContent).kernelId")
    tab.goto(f"http://{server.host}/lessons/")
    for _ in range(100):
        if (status := server.status(f"/api/kernels/{kernel}?{server.token}")) == 404:
            break
        tab.wait_for_timeout(200)
    assert status == 404


def test_a_lesson_opens_with_live_sliders(tab, visit):
    visit("/lessons/")
    assert tab.locator("li a").count() == len(NOTEBOOKS)
    tab.locator("li a").first.click()
    lab.nudge(tab, tab.locator(".noUi-handle").first)
    tab.locator("mjx-container").first.wait_for()
    code = tab.locator(".jp-CodeCell .jp-Cell-inputWrapper").first
    expect(code).to_be_hidden()
    tab.get_by_label("Show the code").check()
    expect(code).to_be_visible()


def test_the_form_runs_in_jupyterlab(tab, tmp_path):
    with lab.server(tmp_path) as address:
        lab.run_all(tab, address("/lab/tree/notebooks/app/riskkit.ipynb"))
        tab.get_by_role("button", name="Try the example").click()
        says(tab.locator(".rk-status"), "120 items")
        assert rk.load(take(tab, "Case file", tmp_path)).names == ["Sn", "P", "Pb"]
