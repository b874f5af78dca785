"""The docs' examples, the dependency lists, and what an import loads."""

import ast
import doctest
import re
import shlex
import shutil
import subprocess
import sys
import tomllib
from collections import defaultdict
from importlib.metadata import packages_distributions

import pytest
from helpers import ROOT

import riskkit as rk
from riskkit.cli import main

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


@pytest.mark.parametrize("page", PAGES, ids=lambda path: path.name)
def test_examples_and_links_in_the_docs(page, tmp_path, monkeypatch):
    text = page.read_text(encoding="utf-8")
    shutil.copytree(ROOT / "data", tmp_path / "data")
    monkeypatch.chdir(tmp_path)
    for block in re.findall(r"```toml\n(.*?)```", text, re.DOTALL):
        (tmp_path / "case.toml").write_text(block, encoding="utf-8")
        assert rk.load("case.toml").names
    session = "\n".join(re.findall(r"```pycon\n(.*?)```", text, re.DOTALL))
    example = doctest.DocTestParser().get_doctest(session, {"rk": rk}, page.name, None, 0)
    assert not doctest.DocTestRunner(optionflags=doctest.NORMALIZE_WHITESPACE).run(example).failed
    for line in re.findall(r"^riskkit ((?:assess|fit|report|book) .*)$", text, re.MULTILINE):
        assert main(shlex.split(line)) == 0
    for link in re.findall(r"\]\((?!https:)([^)#]+)", text):
        assert (page.parent / link).exists(), link


def test_every_public_name_is_in_the_reference():
    text = (ROOT / "docs" / "library.md").read_text(encoding="utf-8")
    assert [name for name in rk.__all__ if not re.search(rf"`{name}\b", text)] == []


def test_environment_file_is_in_step():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    listed = re.findall(r"- (\S+>=\S+)", (ROOT / "environment.yml").read_text(encoding="utf-8"))
    assert sorted(each.replace("_", "-") for each in listed) == sorted(
        [*project["dependencies"], f"python{project['requires-python']}"]
    )


def test_every_imported_package_is_declared():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    declared = {re.match(r"[\w-]+", each)[0] for each in project["dependencies"]}
    imported = set()
    for path in (ROOT / "riskkit").rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                imported |= {each.name.partition(".")[0] for each in node.names}
            elif isinstance(node, ast.ImportFrom) and not node.level:
                imported.add(node.module.partition(".")[0])
    owners = packages_distributions()
    needed = {owners[name][0] for name in imported - sys.stdlib_module_names}
    assert {name.lower().replace("_", "-") for name in needed} - declared == set()


def modules_after(code):
    """The modules that a new Python has loaded after running this code."""
    command = [sys.executable, "-c", f"{code}\nimport sys\nprint('LOADED', *sys.modules)"]
    return set(subprocess.check_output(command, text=True).partition("LOADED")[2].split())


def test_import_loads_no_plotting():
    assert not {"matplotlib", "ipywidgets"} & modules_after("import riskkit")


WORKED_EXAMPLE = """
import numpy as np, pandas as pd, riskkit as rk
from riskkit import views
case = rk.load("alcohols")
frame = pd.DataFrame({"IPA": [3.1, 3.0], "MEK": [3.1, "<3"], "DB": [1.05, 1], "u(DB)": 0.05})
for readings in (frame, frame.iloc[0], [3.1, 3.1, 1.05], {"IPA": np.ones(3), "MEK": 3, "DB": 1}):
    case.specific_risks(readings)._repr_html_()
case.global_risks(), case.posterior(frame.iloc[0]), rk.guard_band, rk.optimal_limits
simulated = rk.simulate(case, 1000).readings
rk.fit(case, simulated[:50])
[getattr(views, name) for name in views.__all__]
views.risk_curve(case, "IPA", readings={"MEK": 3.1, "DB": 1.05})._repr_png_()
"""


def test_a_worked_example_loads_only_what_it_uses():
    loaded = modules_after(WORKED_EXAMPLE)
    heavy = ("riskkit.tables", "riskkit.documents", "riskkit.app")
    assert [name for name in loaded if name.startswith(heavy)] == []
    basis = modules_after("import scipy.stats, pandas, matplotlib.pyplot, ipywidgets")
    further = {name.partition(".")[0] for name in loaded} - basis
    owners = packages_distributions()
    packages = {owners[name][0].replace("_", "-") for name in further if name in owners}
    assert packages <= {"riskkit", "lazy-loader", "tomlkit", "tqdm", "matplotlib-inline"}


def test_no_package_uses_anothers_underscore_names():
    defined, used = defaultdict(set), set()
    for path in (ROOT / "riskkit").rglob("*.py"):
        package = path.relative_to(ROOT / "riskkit").parts[0]
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            name = getattr(node, "attr", getattr(node, "name", getattr(node, "id", None))) or ""
            if not re.match("_[a-zA-Z]", name) or name.endswith("_"):
                continue
            reads = isinstance(getattr(node, "ctx", None), ast.Load)
            on_itself = re.fullmatch(r"(self|cls|super\(\))\.\w+", ast.unparse(node))
            if isinstance(node, ast.alias) or (reads and not on_itself):
                used.add((package, name))
            elif not reads:
                defined[name].add(package)
    assert [(p, name) for p, name in used if defined[name] and p not in defined[name]] == []
