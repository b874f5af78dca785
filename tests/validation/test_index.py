"""The index that ends the validation notebook is complete, and leads to places that exist."""

import re

import nbformat
import pytest
from helpers import ROOT

FOLDER = ROOT / "notebooks"
NUMBERED = {
    "Guide 2021": {"Fig": 10, "Table": 4, "Eq": 51},
    "Guide 2023": {"Fig": 15, "Table": 8, "Eq": 7},
    "Talanta 2017": {"Fig": 5, "Table": 0, "Eq": 25},
    "Talanta 2018": {"Fig": 4, "Table": 3, "Eq": 2},
}


def prose_of(name):
    cells = nbformat.read(FOLDER / name, 4).cells
    return "\n".join(cell.source for cell in cells if cell.cell_type == "markdown")


def rows_of(publication):
    index = prose_of("14-validation.ipynb").partition("## Index")[2]
    section = index.partition(f"### {publication}\n")[2].partition("### ")[0]
    return re.findall(r"^\| (Fig|Table|Eq)s?\.? (.*?) \| .*? \| (.*) \|$", section, re.MULTILINE)


def numbers_in(text):
    numbers = [int(each) for each in re.findall(r"\d+", text)]
    return range(numbers[0], numbers[1] + 1) if " to " in text else numbers


@pytest.mark.parametrize("publication", NUMBERED)
def test_each_figure_table_and_equation_is_listed_once(publication):
    rows = rows_of(publication)
    for kind, count in NUMBERED[publication].items():
        listed = [n for each, text, _ in rows if each == kind for n in numbers_in(text)]
        assert sorted(listed) == list(range(1, count + 1)), kind


@pytest.mark.parametrize("publication", NUMBERED)
def test_each_figure_and_section_that_is_named_exists(publication):
    for _, _, place in rows_of(publication):
        links = re.findall(r"\]\((.*?)\)([^\[]*)", place)
        assert links, place
        for lesson, words in links:
            text = prose_of(lesson)
            for name in re.findall(r"Figure \d+\.\d+|Exercise \d+", words):
                assert re.search(rf"{name}\b", text), (lesson, name)
            for heading in re.findall(r'"(.*?)"', words):
                assert f"# {heading}\n" in text, (lesson, heading)
