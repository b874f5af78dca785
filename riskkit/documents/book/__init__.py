"""Writes the workbook as static pages, from the notebooks' saved outputs and the manual."""

from collections.abc import Iterable
from pathlib import Path

from ...support import disk
from .. import pages
from . import chapters, layout, live_pages, reference

PDF = "riskkit-workbook.pdf"
_KIND = "book"


def _check(folder: Path, names: Iterable[str], overwrite: bool) -> None:
    for name in names:
        disk.check_target(folder / name, overwrite, "pass --force", own=_KIND)


def _store(folder: Path, files: dict[str, bytes], overwrite: bool) -> None:
    _check(folder, files, overwrite)  # again, since a file may have been edited meanwhile
    for name, data in files.items():
        disk.write(folder / name, disk.sealed(data, _KIND, Path(name).suffix))


def write(
    folder: disk.PathLike,
    *,
    code: bool = True,
    pdf: bool = False,
    live: bool = False,
    overwrite: bool = False,
    root: Path | None = None,
) -> None:
    """Write the book of the workbook in `root`, which is by default the bundled one."""
    folder, root = disk.as_path(folder), root or disk.bundled("notebooks").parent
    found = chapters.read(root, reference.body())
    files = layout.site(found, code, live)
    moving = {layout.pictures_file(each): each for each in found if live and each.explorers}
    # A refusal comes before the long work, and before any file is touched.
    _check(folder, [*files, *moving, *([PDF] if pdf else [])], overwrite)
    files |= zip(moving, live_pages.scripts(root, list(moving.values())), strict=True)
    _store(folder, {name: text.encode() for name, text in files.items()}, overwrite)
    if pdf:  # last, so that the pages stand even if there is no browser
        _store(folder, {PDF: pages.pdf(layout.on_paper(found, code))}, overwrite)
