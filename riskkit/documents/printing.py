"""Printing a page to PDF from the command line of an installed Chromium, Chrome or Edge."""

import contextlib
import os
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from ..support.errors import InputError

TIME_LIMIT = 300  # seconds; the whole workbook takes a small part of this
AFTER_EXIT = 30  # seconds to wait for the file, after the browser has exited without an error
_PAUSE = 0.05
_ON_THE_PATH = (
    "chromium",
    "chromium-browser",
    "google-chrome",
    "google-chrome-stable",
    "chrome",
    "microsoft-edge",
    "msedge",
)
_ON_MACOS = ("Google Chrome", "Chromium", "Microsoft Edge")
_ON_WINDOWS = ("Google/Chrome/Application/chrome.exe", "Microsoft/Edge/Application/msedge.exe")
_OPTIONS = (
    "--headless",
    "--no-pdf-header-footer",  # the page's style sheet numbers the sheets
    "--generate-pdf-document-outline",
    "--no-first-run",
    "--disable-extensions",
    "--disable-gpu",
    # A page holds all that it needs, and the browser has nothing to fetch for itself.
    "--disable-background-networking",
    "--disable-component-update",
    "--host-resolver-rules=MAP * ~NOTFOUND",
    # A new profile would otherwise wait for the user to unlock a key ring.
    "--password-store=basic",
    "--use-mock-keychain",
)
_ADVICE = "Set RISKKIT_BROWSER to the path of one; or write HTML, which any browser can print."


def _usual_places() -> list[str]:
    """On macOS and Windows a browser is not on the PATH."""
    places = [f"/Applications/{name}.app/Contents/MacOS/{name}" for name in _ON_MACOS]
    for variable in ("PROGRAMFILES", "PROGRAMFILES(X86)", "LOCALAPPDATA"):
        if root := os.environ.get(variable):
            places += [str(Path(root, each)) for each in _ON_WINDOWS]
    return [*_ON_THE_PATH, *places]


def browsers() -> list[str]:
    """The path of the browser in RISKKIT_BROWSER, or else those of all that are installed."""
    chosen = os.environ.get("RISKKIT_BROWSER")
    if found := list(filter(None, map(shutil.which, [chosen] if chosen else _usual_places()))):
        return list({os.path.realpath(each): each for each in reversed(found)}.values())[::-1]
    cause = f"RISKKIT_BROWSER ({chosen}) is not a program" if chosen else "none was found"
    raise InputError(f"a PDF needs Chromium, Chrome or Edge, and {cause}. {_ADVICE}")


def browser() -> str:
    """The browser that is tried first."""
    return browsers()[0]


def to_pdf(html: str) -> bytes:
    """Print the page with the first browser that succeeds."""
    failures = []
    for program in browsers():
        try:
            return _printed_by(program, html)
        except InputError as error:
            failures.append(f"{program} {error}")
    raise InputError(f"a PDF needs Chromium, Chrome or Edge, and {'; '.join(failures)}. {_ADVICE}")


def _printed_by(program: str, html: str) -> bytes:
    """Print with a profile of its own, so that the user's open browser takes no part."""
    with tempfile.TemporaryDirectory(dir=_readable_folder(), ignore_cleanup_errors=True) as name:
        folder = Path(name)
        source, target, log = folder / "page.html", folder / "page.pdf", folder / "log"
        source.write_text(html, encoding="utf-8")
        places = [f"--user-data-dir={folder / 'profile'}", f"--print-to-pdf={target}"]
        process = _start([program, *_OPTIONS, *_sandbox(), *places, source.as_uri()], log)
        try:
            data = _wait_for(target, process)
        finally:
            _stop(process)
        if not data:
            said = log.read_text(encoding="utf-8", errors="replace").strip().splitlines()
            raise InputError(f"wrote none ({said[-1][:200]})" if said else "wrote none")
        return data


def _wait_for(target: Path, process: subprocess.Popen[bytes]) -> bytes:
    """The finished PDF, or nothing if the browser ends without one.

    The end of the process proves nothing. Chrome on macOS may write the file and never exit, and
    Edge on Windows may exit at once and leave the work to another process.
    """
    start = last_seen = time.monotonic()
    while time.monotonic() < start + TIME_LIMIT:
        status = process.poll()
        with contextlib.suppress(OSError):  # it is not there yet, or is locked
            if (data := target.read_bytes()).rstrip().endswith(b"%%EOF"):
                return data
        if status is None:
            last_seen = time.monotonic()
        elif status or time.monotonic() > last_seen + AFTER_EXIT:
            return b""
        time.sleep(_PAUSE)
    raise InputError(f"did not finish in {TIME_LIMIT} s")


def _readable_folder() -> Path | None:
    """A folder that a snap Chromium can read, since it cannot see the temporary one."""
    own = Path(os.path.expanduser("~/snap/chromium/common"))
    return own if os.access(own, os.W_OK) else None


def _sandbox() -> list[str]:
    """The option that Chromium needs to start as root. Other users keep its sandbox."""
    return ["--no-sandbox"] if sys.platform != "win32" and os.geteuid() == 0 else []


def _start(command: list[str], log: Path) -> subprocess.Popen[bytes]:
    # A file, not a pipe: a helper process of the browser could hold a pipe open for ever.
    with log.open("wb") as said:
        try:
            return subprocess.Popen(
                command, stdin=subprocess.DEVNULL, stdout=said, stderr=said, start_new_session=True
            )
        except OSError as error:
            raise InputError(f"did not start ({error.strerror})") from None


def _stop(process: subprocess.Popen[bytes]) -> None:
    """End the browser that we started, with its helper processes."""
    if sys.platform == "win32":
        process.kill()
    else:
        with contextlib.suppress(ProcessLookupError, PermissionError):
            os.killpg(process.pid, signal.SIGKILL)
    process.wait()
