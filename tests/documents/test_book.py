"""The book without sliders."""

import re
import shutil
import subprocess

import pytest
from helpers import NOTEBOOKS, ROOT

import riskkit as rk
from riskkit import views
from riskkit.cli import main
from riskkit.documents import book
from riskkit.documents.book import chapters, reference

pytestmark = pytest.mark.filterwarnings("error::riskkit.RiskWarning")


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    folder = tmp_path_factory.mktemp("book")
    assert main(["book", "-o", str(folder), "--hide-code"]) == 0
    return {each.name: each.read_text(encoding="utf-8") for each in folder.iterdir()}, folder


@pytest.fixture
def small(tmp_path):
    """A workbook of the first lesson and a few pages."""
    root = tmp_path / "workbook"
    for part in ("notebooks", "docs"):
        (root / part).mkdir(parents=True)
    shutil.copy(NOTEBOOKS[0], root / "notebooks")
    (root / "docs" / "dot.png").write_bytes(b"\x89PNG")
    texts = {
        "glossary": "# Glossary\n\n## Guard band, u",
        "a-new-page": "# New & <i>odd</i>\n\n[band](glossary.md#Guard-band,-u), [file](../x.toml)",
        "tables": "# Tables\n\n![a dot](dot.png)",
        "index": "No heading.",
    }
    for name, text in texts.items():
        (root / "docs" / f"{name}.md").write_text(text, encoding="utf-8")
    return root


def pages_of(files):
    return {name: text for name, text in files.items() if name.endswith(".html")}


def test_every_page_lists_every_other(whole):
    sources = [*NOTEBOOKS, *(ROOT / "docs").glob("*.md")]
    names = {f"{each.stem}.html" for each in sources} | {"index.html", "reference.html"}
    assert set(pages_of(whole[0])) == names
    for text in pages_of(whole[0]).values():
        bar = re.search(r"(?s)<nav.*?</nav>", text)[0]
        assert set(re.findall(r'href="([^"#]+)"', bar)) == names


def test_every_link_leads_to_a_page_and_a_heading(whole):
    files = whole[0]
    for page, text in pages_of(files).items():
        for name, heading in re.findall(r'(?:href|src)="(?!data:|https?:)([^"#]*)#?([^"]*)"', text):
            assert (name or page) in files, (page, name)
            assert not heading or f'id="{heading}"' in files[name or page], (page, name, heading)


def test_every_picture_has_alt_text_and_a_lessons_has_pixels_for_print(whole, tab):
    for page in (name for name, text in whole[0].items() if "<img" in text):
        tab.goto((whole[1] / page).as_uri())
        found = tab.evaluate("[...document.images].map(i => [i.alt, i.naturalWidth / i.width])")
        assert all(alt.strip() for alt, _ in found), page
        assert not page[0].isdigit() or all(ratio > 1.9 for _, ratio in found), page


def test_formulas_are_set_and_nothing_comes_from_the_network(whole, tab):
    requests = []
    tab.on("request", lambda request: requests.append(request.url))
    for page, text in pages_of(whole[0]).items():
        prose = re.sub(r"(?s)<(pre|code|style)\b.*?</\1>", "", text)
        assert "unset-formula" not in text, page
        assert not re.search(r"\$|\\[a-z]{3}", prose), page
    tab.goto((whole[1] / f"{NOTEBOOKS[0].stem}.html").as_uri())
    assert tab.evaluate("document.fonts.ready.then(all => [...all][0].status)") == "loaded"
    assert not tab.locator(".input:visible").count()
    tab.check("#code")
    assert tab.locator(".input:visible").count()
    assert all(url.startswith(("file:", "data:")) for url in requests)


def test_the_manual_is_in_reading_order_and_no_page_is_lost(small, tmp_path):
    order = [each.name for each in chapters.read(small, "")]
    assert order[1:] == ["tables", "reference", "glossary", "a-new-page", "manual-index"]
    book.write(tmp_path / "out", root=small)
    new, tables = ((tmp_path / "out" / f"{n}.html").read_text("utf-8") for n in order[4:0:-3])
    assert '<a href="glossary.html#guard-band-u">band</a>, file</p>' in new
    assert "<title>New &amp; &lt;i&gt;odd&lt;/i&gt;</title>" in new
    assert 'src="data:image/png;base64,iVBORw=="' in tables


def test_a_docstrings_code_and_types_are_marked_up(whole):
    page = whole[0]["reference.html"]
    assert "The rows of <code>published</code>, with <code>computed</code>" in page
    assert '<a href="reference.html#comparison-class">Comparison</a>' in page


def test_the_reference_has_every_public_name_with_methods_and_results():
    groups = reference.entries()
    found = {entry.name: entry for group in groups.values() for entry in group}
    public = {f"rk.{name}" for name in rk.__all__} | {f"views.{name}" for name in views.__all__}
    assert public | {"Comparison", "GlobalRisks", "Explorer"} <= set(found)
    assert {"Case.vary", "Case.global_risks"} <= {each.name for each in found["rk.Case"].methods}
    compare = found["views.compare"]
    assert compare.signature == "(computed, *, example=None)"
    assert [row[:2] for row in compare.tables["Parameters"]] == [
        ("computed", "dict"),
        ("example", "str"),
    ]
    anchors = [each.anchor for entry in found.values() for each in (entry, *entry.methods)]
    assert len(anchors) == len(set(anchors))


@pytest.mark.parametrize("name", ["index.html", "book.css", "glossary.html"])
def test_a_changed_or_foreign_file_stops_everything_without_force(name, small, tmp_path):
    out = tmp_path / "out"
    book.write(out, root=small)
    book.write(out, root=small)  # its own files it replaces
    (out / "tables.html").unlink()
    mine = b"<!-- my note -->" + (out / name).read_bytes()
    (out / name).write_bytes(mine)
    with pytest.raises(rk.InputError, match=f"{name} already exists.*--force"):
        book.write(out, root=small)
    assert ((out / name).read_bytes(), (out / "tables.html").exists()) == (mine, False)
    book.write(out, root=small, overwrite=True)
    assert b"my note" not in (out / name).read_bytes()


def test_without_a_browser_the_pages_still_stand(small, tmp_path, monkeypatch):
    monkeypatch.setenv("RISKKIT_BROWSER", str(tmp_path / "absent"))
    with pytest.raises(rk.InputError, match="a PDF needs Chromium"):
        book.write(tmp_path / "out", root=small, pdf=True)
    assert (tmp_path / "out" / "index.html").exists()


def test_the_pdf_has_numbered_pages_and_solutions_at_the_end(has_browser, small, tmp_path):
    book.write(tmp_path, root=small, pdf=True)
    path = tmp_path / "riskkit-workbook.pdf"
    assert b"STIXTwoMath" in path.read_bytes()
    if not shutil.which("pdftotext"):
        pytest.skip("pdftotext is needed to read the PDF")
    sheets = subprocess.check_output(["pdftotext", path, "-"], encoding="utf-8").split("\f")[:-1]
    assert f"The riskkit workbook, page 2 of {len(sheets)}" in sheets[1]
    assert "Lesson 1: " in sheets[2]
    first = next(k for k, each in enumerate(sheets) if "Exercise 1" in each.splitlines())
    assert sheets[first].startswith("Solutions")
