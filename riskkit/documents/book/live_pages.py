"""Runs each lesson in a process and a folder of its own, to draw its sliders' pictures."""

import json
import os
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from pathlib import Path

from ...support.errors import InputError
from ...support.progress import progress
from .chapters import Chapter

# For all the pictures. With the lessons' own run and the pages, this keeps the book under
# 40 MB, and under five minutes on one core.
MOST_BYTES, MOST_SECONDS = 30e6, 200.0
_MOST_PROCESSES = 4  # each holds numpy, pandas and matplotlib: about 300 MB


def _script(root: Path, lesson: Chapter, budget: list[float]) -> str:
    """Run a lesson, and give its pictures as a script. `budget` is bytes and seconds per figure."""
    job_text = json.dumps([str(lesson.source), list(lesson.explorers), *budget])
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        # A lesson reads ../data, and may write files beside itself.
        Path(folder, "notebooks").mkdir()
        if (root / "data").is_dir():
            shutil.copytree(root / "data", Path(folder, "data"), copy_function=shutil.copyfile)
        done = subprocess.run(
            [sys.executable, "-m", f"{__package__}.pictures", job_text],
            cwd=Path(folder, "notebooks"),
            env=_environment(),
            stdin=subprocess.DEVNULL,
            capture_output=True,
            encoding="utf-8",
            errors="replace",
        )
    figures = done.stdout.splitlines()
    if len(figures) < len(lesson.explorers):
        cause = (done.stderr.strip() or "it was stopped").splitlines()[-1]
        raise InputError(
            f"the sliders of {lesson.source} cannot be drawn ({cause}); run it in "
            "JupyterLab to see why, or leave out --live."
        )
    return "".join(f"addSliders({each});\n" for each in figures)


def _environment() -> dict[str, str]:
    """The variables that make a process import this riskkit, and use one thread."""
    paths = [str(Path(__file__).parents[3]), *filter(None, [os.environ.get("PYTHONPATH")])]
    return os.environ | {
        "PYTHONPATH": os.pathsep.join(paths),
        "PYTHONUTF8": "1",
        "OMP_NUM_THREADS": "1",
        "OPENBLAS_NUM_THREADS": "1",
    }


def scripts(root: Path, lessons: Sequence[Chapter]) -> list[str]:
    """For each lesson, a script with the pictures for its sliders. Several lessons run at once."""
    if not lessons:
        return []
    total = sum(len(each.explorers) for each in lessons)
    budget = [MOST_BYTES / total, MOST_SECONDS / total]
    longest_first = sorted(lessons, key=lambda each: -len(each.explorers))
    pool = ThreadPoolExecutor(min(os.cpu_count() or 1, _MOST_PROCESSES))
    try:
        jobs = {each.name: pool.submit(_script, root, each, budget) for each in longest_first}
        finished = (job.result() for job in as_completed(jobs.values()))
        figures = (line for script in finished for line in script.splitlines())
        list(progress(figures, "Figures with sliders", total))  # waits, and raises any failure
    finally:
        pool.shutdown(cancel_futures=True)
    return [jobs[each.name].result() for each in lessons]
