"""The server on Windows, on WSL and with a snap browser. Mocks stand for those systems."""

import asyncio
import signal
import socket
import threading
from pathlib import Path
from types import SimpleNamespace
from urllib.parse import urlsplit
from urllib.request import url2pathname

import pytest
from tornado import web

from riskkit.app import server

ADDRESS = "http://127.0.0.1:8866/?token=secret"


@pytest.fixture
def served(tmp_path, monkeypatch):
    """A server without pages. Its one kernel notes whether its folder exists when it stops."""
    events, handlers = [], {}

    async def shutdown_all():
        events.append(("kernels stopped", folder.exists()))

    (folder := tmp_path / "connections").mkdir()
    monkeypatch.setattr(signal, "signal", handlers.__setitem__)
    monkeypatch.setenv("RISKKIT_UPLOADS", "")
    made = server._Server(open_browser=False)
    made.connection_dir, made.app = str(folder), web.Application()
    made.kernel_manager = SimpleNamespace(shutdown_all=shutdown_all)
    made.sockets = server._sockets(0)

    def listen(before):
        """Run in a thread with a loop of its own. Returns whether the server stopped."""

        def run():
            asyncio.set_event_loop(loop := asyncio.new_event_loop())
            before(loop)
            made.listen()

        (thread := threading.Thread(target=run, daemon=True)).start()
        thread.join(60)
        return not thread.is_alive()

    yield SimpleNamespace(listen=listen, events=events, handlers=handlers, folder=folder)
    list(map(socket.socket.close, made.sockets))


def test_an_idle_server_notices_ctrl_c(served):
    """On Windows the interrupt is raised only when the wait for a socket ends."""

    def interrupt_after_waiting(loop):
        select = loop._selector.select

        def wait(timeout):
            found = select(timeout)
            if timeout != 0 and not found:
                loop._selector.select = select
                raise KeyboardInterrupt
            return found

        loop._selector.select = wait

    assert served.listen(interrupt_after_waiting)
    assert served.events == [("kernels stopped", True)] and not served.folder.exists()


def test_a_locked_file_does_not_keep_the_kernels_alive(served, monkeypatch):
    def locked(*_, **__):
        raise PermissionError("The file is being used by another process.")

    def terminate(loop):
        loop.call_soon(lambda: served.handlers[signal.SIGTERM](signal.SIGTERM, None))

    (served.folder / "upload.xlsx").touch()
    with monkeypatch.context() as windows:
        windows.setattr("os.unlink", locked)
        windows.delattr(signal, "SIGHUP", raising=False)
        assert served.listen(terminate)
    assert served.events == [("kernels stopped", True)]


def test_the_token_stays_off_the_command_line(tmp_path, monkeypatch):
    monkeypatch.setattr("platform.release", lambda: "23.5.0")
    monkeypatch.setattr(server, "_SNAP_BROWSERS", [tmp_path / "firefox"])
    opened = server._for_browser(ADDRESS, tmp_path)
    assert "secret" not in opened
    assert ADDRESS in Path(url2pathname(urlsplit(opened).path)).read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("release", "snap"), [("5.15.153.1-microsoft-standard-WSL2", False), ("6.8.0-generic", True)]
)
def test_a_browser_that_cannot_open_the_file_gets_the_address(release, snap, tmp_path, monkeypatch):
    monkeypatch.setattr("platform.release", lambda: release)
    monkeypatch.setattr(server, "_SNAP_BROWSERS", [tmp_path] if snap else [])
    assert server._for_browser(ADDRESS, tmp_path) == ADDRESS
