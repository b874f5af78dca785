"""The bundled workbook, and copies of it."""

import json
import re
from pathlib import Path

from ..support import disk
from ..support.errors import warn
from ..support.messages import Message

SOLUTION = re.compile(r"\n*<details>\s*<summary>Solution</summary>.*?</details>", re.DOTALL)


def notebooks() -> list[Path]:
    return sorted(disk.bundled("notebooks").glob("*.ipynb"))


def title(path: Path) -> str:
    """The first heading of a notebook or a page of the manual; else its name."""
    text = path.read_text(encoding="utf-8")
    if path.suffix == ".ipynb":
        cells = [each for each in json.loads(text)["cells"] if each["cell_type"] == "markdown"]
        text = "\n".join("".join(each["source"]) for each in cells)
    found = re.search(r"^# (.*)", text, re.MULTILINE)
    return found[1].strip() if found else path.stem


def checkout() -> Path | None:
    """The checkout that riskkit runs from, or that the user stands in."""
    for root in (Path.cwd(), disk.bundled("notebooks").parent):
        if all((root / each).exists() for each in ("pyproject.toml", "riskkit", "notebooks")):
            return root
    return None


def without_solutions(data: bytes) -> bytes:
    """A notebook's file, as the student edition has it."""
    notebook = json.loads(data)
    for cell in notebook["cells"]:
        if cell["cell_type"] == "markdown":
            cell["source"] = SOLUTION.sub("", "".join(cell["source"])).splitlines(keepends=True)
    return json.dumps(notebook, indent=1, ensure_ascii=False).encode() + b"\n"


def copy(folder: Path, solutions: bool = True) -> list[Path]:
    """Copy what the folder lacks. Returns the files that differ and were left as they are."""
    root, kept = disk.bundled("notebooks").parent, []
    for part in ("notebooks", "data", "docs"):
        for source in sorted((root / part).rglob("*")):
            relative = source.relative_to(root)
            if not source.is_file() or any(each.startswith(".") for each in relative.parts):
                continue
            data, target = source.read_bytes(), folder / relative
            if source.suffix == ".ipynb" and not solutions:
                data = without_solutions(data)
            if not (target.exists() or target.is_symlink()):
                disk.write(target, data)
            elif not target.is_file() or target.read_bytes() != data:
                kept.append(target)
    contents = (each.read_bytes() for each in kept if each.is_file())
    if not solutions and any(b"<summary>Solution" in each for each in contents):
        fact = f"Notebooks already in {folder} still hold their solutions."
        warn(Message(fact, "Choose an empty folder.", kind="output"))
    return kept
