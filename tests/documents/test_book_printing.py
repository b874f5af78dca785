"""Printing from the browser's command line, and formulas."""

import os
import re
import sys
from pathlib import Path

import pytest

import riskkit as rk
from riskkit.documents import markup, pages, printing

posix = pytest.mark.skipif(sys.platform == "win32", reason="the stand-in is a shell script")


@pytest.fixture
def stand_in(tmp_path, monkeypatch):
    """Makes a shell script the browser."""

    def install(script):
        path = tmp_path / "browser"
        path.write_text(f"#!/bin/sh\n{script}\n", encoding="utf-8")
        path.chmod(0o755)
        monkeypatch.setenv("RISKKIT_BROWSER", str(path))

    return install


def test_a_page_is_printed_on_a4(has_browser):
    html = pages.page("Two sheets", "<section>one</section><section>two</section>")
    data = pages.pdf(html)
    sizes = re.findall(rb"/MediaBox \[0 0 ([\d.]+) ([\d.]+)\]", data)
    millimetres = [[round(float(side) / 72 * 25.4) for side in size] for size in sizes]
    assert millimetres == [[210, 297]] * 2


def test_a_title_stays_text_in_the_footer(tab):
    title = 'A "b" \\ </style><b>5 µg</b>'
    tab.set_content(pages.page(title, "<p>text</p>"))
    footer = tab.evaluate("[...document.styleSheets[0].cssRules].at(-1).cssRules[0].style.content")
    assert footer.startswith('"A \\"b\\" \\\\ </style><b>5 µg</b>, page "')
    assert (tab.title(), tab.inner_text("body").strip()) == (title, "text")


@posix
@pytest.mark.parametrize("user", [0, 1000])
def test_only_root_goes_without_the_sandbox(user, stand_in, tmp_path, monkeypatch):
    stand_in(f'printf "%s\\n" "$@" > {tmp_path}/options; echo "out of luck" >&2; exit 1')
    monkeypatch.setattr(os, "geteuid", lambda: user)
    with pytest.raises(rk.InputError, match=r"wrote none \(out of luck\)"):
        printing.to_pdf("")
    given = dict(
        each.partition("=")[::2]
        for each in (tmp_path / "options").read_text(encoding="utf-8").splitlines()
    )
    assert ("--no-sandbox" in given) == (user == 0)
    assert "--disable-background-networking" in given
    assert not Path(given["--user-data-dir"]).parent.exists()


@posix
def test_a_browser_that_hangs_is_stopped(stand_in, monkeypatch):
    stand_in("sleep 600")
    monkeypatch.setattr(printing, "TIME_LIMIT", 0.2)
    with pytest.raises(rk.InputError, match="did not finish"):
        printing.to_pdf("")


WRITE_PDF = """for word; do case $word in --print-to-pdf=*) target=${word#*=};; esac; done
write() { printf '%%PDF-' > "$target"; sleep 0.2; printf '%%%%EOF' >> "$target"; }
"""


@posix
@pytest.mark.parametrize("script", ["write; sleep 600", "write & exit 0"])
def test_the_finished_file_counts_and_not_the_process(script, stand_in, monkeypatch):
    """Chrome on macOS may never exit, and Edge on Windows may hand the work on."""
    stand_in(WRITE_PDF + script)
    monkeypatch.setattr(printing, "TIME_LIMIT", 20)
    assert printing.to_pdf("") == b"%PDF-%%EOF"


@posix
def test_the_next_browser_is_tried(tmp_path, monkeypatch):
    for name, script in (("chromium", "exit 1"), ("msedge", WRITE_PDF + "write")):
        (tmp_path / name).write_text(f"#!/bin/sh\n{script}\n", encoding="utf-8")
        (tmp_path / name).chmod(0o755)
    monkeypatch.delenv("RISKKIT_BROWSER", raising=False)
    monkeypatch.setattr(printing, "_usual_places", lambda: sorted(map(str, tmp_path.iterdir())))
    assert printing.to_pdf("") == b"%PDF-%%EOF"


def test_a_wrong_browser_is_named(monkeypatch, tmp_path):
    monkeypatch.setenv("RISKKIT_BROWSER", str(tmp_path / "absent"))
    with pytest.raises(rk.InputError, match=r"absent\) is not a program"):
        printing.to_pdf("")


def test_brackets_grow_and_the_number_stands_at_the_right(tab):
    text = r"$$\begin{pmatrix} 1 \\ 2 \\ 3 \end{pmatrix} (x) \tag{A-4}$$"
    style = f"<style>{markup.formula_style()}</style>"
    tab.set_content(pages.page("", markup.to_html(text), style))
    tab.evaluate("document.fonts.ready")
    tall, small = (each.bounding_box() for each in tab.locator("mo", has_text="(").all())
    assert tall["height"] > 2.5 * small["height"]
    assert tab.inner_text(".tag") == "(A-4)"
    assert tab.locator(".tag").bounding_box()["x"] > small["x"] + 200


def test_a_formula_that_cannot_be_set_is_shown_and_named():
    with pytest.warns(rk.RiskWarning, match="nonesuch"):
        assert r"\nonesuch &lt; 1" in markup.to_html(r"If $\nonesuch < 1$, stop.")
