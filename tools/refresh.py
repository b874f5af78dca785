"""Run notebooks and save their outputs: `python tools/refresh.py [NOTEBOOK ...]`."""

import sys
import time
from pathlib import Path

import nbformat
from nbclient import NotebookClient

ROOT = Path(__file__).resolve().parent.parent
WIDGET = "application/vnd.jupyter.widget-view+json"
KERNEL = {"display_name": "Python 3", "language": "python", "name": "python3"}


def refresh(path: Path) -> None:
    notebook = nbformat.read(path, 4)
    folder = {"metadata": {"path": path.parent}}
    NotebookClient(notebook, record_timing=False, resources=folder, coalesce_streams=True).execute()
    notebook.metadata = {"kernelspec": KERNEL, "language_info": {"name": "python"}}
    for cell in notebook.cells:
        # Without its widget, an output shows its own picture and needs no second copy of it.
        outputs = cell.get("outputs", [])
        outputs[:] = [each for each in outputs if set(each.get("data", {})) != {"image/png"}]
        for output in outputs:
            output.get("data", {}).pop(WIDGET, None)
    nbformat.write(notebook, path)


if __name__ == "__main__":
    every = sorted((ROOT / "notebooks").glob("*.ipynb"))
    for path in [Path(each) for each in sys.argv[1:]] or every:
        start = time.perf_counter()
        refresh(path)
        print(f"{path.name}: {time.perf_counter() - start:.0f} s")
