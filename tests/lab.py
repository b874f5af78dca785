"""Start `riskkit lab` on a copy of the workbook, and drive it in a browser."""

import contextlib
import os
import socket
import subprocess
import sys
import time

import psutil

IDLE = "window.jupyterapp?.shell.currentWidget?.sessionContext?.kernelDisplayStatus == 'idle'"


@contextlib.contextmanager
def server(folder, *more_options):
    """Yields a function from a path on the server to its address."""
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    token = os.urandom(8).hex()
    options = [
        "--no-browser",
        "--ip=127.0.0.1",
        f"--port={port}",
        f"--IdentityProvider.token={token}",
        "--expose-app-in-browser",
        "--LabApp.news_url=None",
        "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate",
        *more_options,
    ]
    own = {
        f"JUPYTER{name}_DIR": str(folder / ".home" / name)
        for name in ("_CONFIG", "_RUNTIME", "LAB_SETTINGS", "LAB_WORKSPACES")
    }
    command = [sys.executable, "-m", "riskkit", "lab", str(folder), *options]
    process = subprocess.Popen(command, env=os.environ | own)
    try:
        for _ in range(600):
            with socket.socket() as probe:
                if probe.connect_ex(("127.0.0.1", port)) == 0:
                    break
            time.sleep(0.1)
        yield lambda path: f"http://127.0.0.1:{port}{path}?token={token}"
    finally:
        started = [main := psutil.Process(process.pid), *main.children(recursive=True)]
        process.terminate()
        # The server can wait for ever on a kernel to which a page was still connecting.
        for each in psutil.wait_procs(started, timeout=15)[1]:
            each.kill()


def run_all(tab, address, name=""):
    tab.set_default_timeout(120_000)
    tab.goto(address)
    opened = "name => window.jupyterapp?.shell.currentWidget?.title.label.endsWith(name)"
    tab.wait_for_function(opened, arg=name)
    tab.wait_for_function(IDLE)
    tab.wait_for_timeout(1000)
    tab.wait_for_function(IDLE)
    tab.evaluate("jupyterapp.commands.execute('notebook:run-all-cells')")


def save_restart_and_reopen(tab):
    tab.evaluate("jupyterapp.shell.currentWidget.context.save()")
    tab.evaluate("jupyterapp.shell.currentWidget.sessionContext.restartKernel()")
    tab.evaluate("jupyterapp.shell.currentWidget.context.save()")
    tab.reload()
    tab.wait_for_function(IDLE)


def nudge(tab, handle):
    """Move a slider one step, and wait for its picture to change."""
    image = handle.locator("xpath=ancestor::div[contains(@class, 'widget-vbox')]//img")
    before = image.get_attribute("src")
    handle.press("ArrowRight")
    tab.wait_for_function(
        "([image, old]) => image.src != old", arg=[image.element_handle(), before]
    )
