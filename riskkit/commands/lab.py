"""Open the workbook in JupyterLab, which gets any other options."""

import argparse
import os
import sys
from pathlib import Path

from ..support import disk
from ..support.errors import listed, warn

PASSES_ON = "jupyterlab.labapp:LabApp"
# A user's own FileUpload widget sends a file as one message, and Tornado drops any above 10 MiB.
MOST_MESSAGE_BYTES = 2**30


def add_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", nargs="?", metavar="DIR", help="copy the workbook here first")
    parser.add_argument("--without-solutions", action="store_true", help="the student edition")
    parser.add_argument("--no-open", action="store_true", help="only copy")


def run(options: argparse.Namespace) -> list[str] | None:
    """Copy the workbook if needed, and return the command that starts JupyterLab."""
    from ..documents import workbook

    folder = workbook.checkout()
    if options.folder or options.without_solutions or not folder:
        folder = disk.as_path(options.folder or "riskkit-workbook")
        if kept := workbook.copy(folder, solutions=not options.without_solutions):
            warn(
                "These files differ from the bundled ones and were left as they are: "
                f"{listed(p.name for p in kept)}."
            )
    print(f"The workbook is in {folder}", flush=True)
    if options.no_open:
        return None
    return _jupyterlab(folder, workbook.notebooks()[0].name, options.rest)


def _jupyterlab(folder: Path, first_notebook: str, given: list[str]) -> list[str]:
    """The command line. The user's options replace ours, since none may be given twice."""
    settings = {
        "--ServerApp.root_dir": folder.resolve(),
        "--LabApp.default_url": f"/lab/tree/notebooks/{first_notebook}",
        "--ServerApp.tornado_settings": {"websocket_max_message_size": MOST_MESSAGE_BYTES},
    }
    taken = {each.partition("=")[0] for each in given}
    ours = [f"{key}={value}" for key, value in settings.items() if key not in taken]
    is_root = hasattr(os, "geteuid") and os.geteuid() == 0  # as in many containers
    if is_root and "--allow-root" not in taken:
        ours.append("--allow-root")
    return [sys.executable, "-m", "jupyterlab", *ours, *given]
