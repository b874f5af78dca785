"""`where`, `flags`, `items` and the case's `table`. All the exports are simulated."""

import datetime
import json
import re
import shlex

import pytest

import riskkit as rk
from riskkit.cli import main

LONG = "Sample,Analyte,Result,Status // "
# Each export, and the table that following the advice in its error must give.
ASKED = {
    "statistics": (
        "Element,Nominal,Single values,,Figures,, // ,,1,2,N,Mean,SD // "
        "Pb,8,4.1,4.3,2,4.2,0.14 // Cd,1,1.1,1.2,2,1.15,0.07",
        "1 4.1 1.1; 2 4.3 1.2",
    ),
    "print order": (
        "Description,,,Tap 1,Tap 2 // Parameter,Unit,Sort,881,882 // Pb,ppm,1,4,12 // Cd,ppm,2,1,2",
        "881 4 1; 882 12 2",
    ),
    "order on the right": (
        "Metal,North,South,Seq // Pb,4.5,12.1,1 // Zn,50.1,60,2 // Cd,1.5,2.2,3",
        "North 4.5 1.5; South 12.1 2.2",
    ),
    "masses": ("Element,Mass,S1,S2 // Cd,111,1.5,2 // Pb,208,4.5,12", "S1 4.5 1.5; S2 12 2"),
    "sd in any language": (
        "Stoff,A,B,C,Streuung // Pb,4,5,6,1.00 // Cd,1,1.2,1.1,0.10",
        "A 4 1; B 5 1.2; C 6 1.1",
    ),
    "intensities": (
        "Solution Label,Element,Soln Conc,Units,Int,Replicates, // A,Pb 220.353,4,ppm,76,78,74 // "
        "A,Cd 214.439,1,ppm,30,32,28 // B,Pb 220.353,12,ppm,48,50,46 // B,Cd 214.439,2,ppm,9,9,9",
        "A 4 1; B 12 2",
    ),
    "result type": (
        "sampId,paramText,resLOD,resLOQ,resVal,resType // A,Pb,2,5,,LOQ // A,Cd,0.1,0.3,1,VAL // "
        "B,Pb,2,5,12,VAL // B,Cd,0.1,0.3,0.1,LOD",
        "A <5 1; B 12 <0.1",
    ),
    "type in a wide table": (
        "Sample,Pb,Pb Art,Cd // A,4,LOQ,1 // B,12,Wert,2",
        "A <4 1; B 12 2",
    ),
    "above the range": (
        "Sample,Analyte,Result,Flag // A,Pb,20,Present Above Quantification Limit // A,Cd,1,",
        "A >20 1",
    ),
    "withdrawn": (LONG + "A,Pb,40,withdrawn // A,Pb,4,final // A,Cd,1,final", "A 4 1"),
    "replaced, in any language": (LONG + "A,Pb,4,gültig // A,Pb,40,alt // A,Cd,1,gültig", "A 4 1"),
    "replaced, the old one first": (
        "Lot,Pb,Cd,Status // A,40,1,Rejected // A,4,1,Approved // B,12,2,Approved",
        "A 4 1; B 12 2",
    ),
    "withdrawn column": (
        "Analyte,A,B,C // Status,Final,Retracted,Final // Pb,4,9,12 // Cd,1,9,2",
        "A 4 1; C 12 2",
    ),
    "signs": ("Sample,Analyte,Result,Operator // A,Pb,4,= // A,Cd,1,<", "A 4 <1"),
    "not diluted": (LONG + "A,Pb,20,Over range (undiluted) // A,Cd,1,", "A >20 1"),
    "void": ("Lot,Pb,Cd,Status // A,4,1,ok // B,9,9,Test void", "A 4 1"),
    "replaced on a later date": (
        "Sample,Date,Pb,Cd,Status // A,2026-01-01,14,1,first // A,2026-01-05,4,1,final // "
        "B,2026-01-05,12,2,final",
        "A 4 1; B 12 2",
    ),
    "not valid": ("Lot,Pb,Cd,Valid // A,4,1,TRUE // B,9,9,FALSE", "A 4 1"),
    "excluded": ("Lot,Pb,Cd,Excluded // A,4,1,no // B,9,9,yes", "A 4 1"),
    "below the limit, yes or no": (
        "Sample,Analyte,Result,BLOQ // A,Pb,4,no // A,Cd,1,yes",
        "A 4 <1",
    ),
    "operators": (
        "Sample,Analyte,Result,Operator // A,Pb,4,LT // A,Cd,1,EQ // B,Pb,12,GT // B,Cd,2,EQ",
        "A <4 1; B >12 2",
    ),
    "withdrawn, by the heading": ("Lot,Pb,Cd,Withdrawn // A,4,1,FALSE // B,9,9,TRUE", "A 4 1"),
    "rejected beside retracted": (
        "Lot,Pb,Cd,Status // A,4,1,ok // B,9,9,retracted // C,9,9,Rejected",
        "A 4 1",
    ),
    "controls": ("Lot,Kind,Pb,Cd // A,Water,4,1 // B,Method blank,0,0 // C,Spike,9,9", "A 4 1"),
    "kinds of row": (
        "Category,Label,Pb,Unit,Cd,Unit // Average,A,4,ppm,1,ppm // Single run,A,3,ppm,1,ppm // "
        "Recovery,A,98,mg/L,99,mg/L",
        "A 4 1",
    ),
}


@pytest.mark.parametrize("name", ASKED)
def test_following_the_advice_gives_the_right_table(name, write, metals, shown, capsys, tmp_path):
    path, expected = write(ASKED[name][0]), ASKED[name][1]
    with pytest.raises(rk.InputError) as error:
        rk.read_results(path, metals)
    keyword, value = re.search(r"(\w+)=([\[{\"].*?[]}\"])\.", str(error.value)).groups()
    assert shown(rk.inspect_results(path, metals, **{keyword: json.loads(value)}).frame) == expected

    metals.save(case := tmp_path / "case.toml")
    command = ["read", str(case), "--results", str(path)]
    assert main(command) == 2
    advice = re.search(r"with (--.*?)\.( |$)", capsys.readouterr().err)[1]
    assert main([*command, *shlex.split(advice), "-o", str(tmp_path / "new.toml")]) == 0
    assert shown(rk.inspect_results(path, rk.load(tmp_path / "new.toml")).frame) == expected


@pytest.mark.parametrize(
    ("table", "options", "expected"),
    [
        (
            "Lot,code,Pb,Cd // A,23.0,4,1 // B,25,x,2 // C,7,5,1",
            {"where": {"code": [23, 7]}},
            "A 4 1; C 5 1",
        ),
        (
            "Lot,Pb,Cd // A.1,4,1 // AB1,5,1 // [A],6,1",
            {"where": {"Lot": ["a.1", "[A]"]}},
            "A.1 4 1; [A] 6 1",
        ),
        ("Lot,Pb,Cd // A1,4,1 // B1,5,1", {"where": {"column A": "A*"}}, "A1 4 1"),
        ("Lot,Pb,Cd // LOD,0.1,0.2 // A,4,1 // B,ND,2", {"where": {"Lot": "B"}}, "B <0.1 2"),
        (
            "Lot,Pb,Cd // A,4,1 // U (k=2),0.6,0.2 // B,12,2 // U (k=2),1,1",
            {"where": {"Lot": "A"}},
            "A 4 1 0.3 0.1",
        ),
        ("Lot,Rep,Pb,Cd // A,1,3,1 // A,2,5,1 // A,Mean,4,1", {"where": {"Rep": "Mean"}}, "A 4 1"),
        ("Lot,Type,Pb,Cd // A,Sample,4,1 // B,QC,12,2", {"where": {"Type": "QC"}}, "B 12 2"),
        (
            "Sample,Product,Analyte,Result // A,nuts,Pb,4 // ,,Cd,1 // B,figs,Pb,12 // ,,Cd,2",
            {"where": {"Product": "figs"}},
            "B 12 2",
        ),
        ("Analyte,A,,B, // ,Result,Q,Result,Q // Pb,4,U,12, // Cd,1,,2,", {"items": "B"}, "B 12 2"),
        (
            ",Sample,A,B // Analyte,Unit,Result,Result // Pb,ppm,4,12 // Cd,ppm,1,2",
            {"items": "B"},
            "B 12 2",
        ),
        (
            "Ort,,Tap 1,Tap 2 // Größe,Rang,81,82 // Pb,1,4,12 // Cd,2,1,2",
            {"items": "Tap 2"},
            "Tap 2 12 2",
        ),
        ("Element,Max,A // Pb,4,12 // Cd,1,2", {"items": ["Max", "column C"]}, "Max 4 1; A 12 2"),
        (
            "Lot,Pb,Cd,State // A,4,1,ok // B,12,2,lost",
            {"flags": {"State": {"lost": "missing"}}},
            "A 4 1; B nan nan",
        ),
        (LONG + "A,Pb,4, // A,Cd,1,hit", {"flags": {"column D": {"": "<", "HIT": ""}}}, "A <4 1"),
        (",,Pb,Cd // DISC,A,4,1 // DISC,B,12,2", {"id": "column B"}, "A 4 1; B 12 2"),
        (
            "Title // Lot,Conc (ppb),Conc,Pb // A,4000,1,9 // B,12000,2,9",
            {"columns": {"Pb": "column B", "Cd": "column C"}},
            "A 4 1; B 12 2",
        ),
        (
            "A,4,1 // B,12,2",
            {"columns": {"Pb": "column B", "Cd": "column C"}, "id": "column A"},
            "A 4 1; B 12 2",
        ),
        (
            "a,b,c // A,Pb,4 // A,Cd,1",
            {"id": "column A", "analyte": "column B", "result": "column C"},
            "A 4 1",
        ),
        # Release 0.1 read these rightly.
        (
            "Sample,Pb,Cd // A,4,1 // Tolerance test,14,1 // B,12,2",
            {},
            "A 4 1; Tolerance test 14 1; B 12 2",
        ),
        (
            "Site,Pb,Cd // SE,4,1 // SW,12,2 // Laboratory,5,1",
            {},
            "SE 4 1; SW 12 2; Laboratory 5 1",
        ),
        ("Lot,Moisture,Unit,Pb,Cd // A,5,%,4,1", {}, "A 4 1"),
        ("Ethanol (% v/v) - trace metals // Lot,Pb,Cd // A,4,1", {}, "A 4 1"),
        ("Supplier,Pb,Cd // A,4,1 // B,5,1 // Sigma,14,2", {}, "A 4 1; B 5 1; Sigma 14 2"),
        ("Lot,Type,Pb,Cd // A,Routine,4,1 // B,Official control,12,2", {}, "A 4 1; B 12 2"),
        # These columns of words and of numbers need no question.
        (
            "Site,Date,Pb,Cd,Status // W,2026-01-05,4,1,Good // W,2026-02-05,12,2,Exceedance",
            {},
            "W 4 1; W 12 2",
        ),
        ("Lot,Pb,Cd,Status // A,4,1,Pass // A,12,2,Fail", {}, "A 4 1; A 12 2"),
        ("Lot,Pb,Cd,Defect // A,4,1,voids // B,12,2,First void", {}, "A 4 1; B 12 2"),
        (
            "Lot,Pb,Cd,Note // A,4,1, // B,12,2,over range; Diluted",
            {},
            "A 4 1; B 12 2",
        ),
        ("Sample,Analyte,Result,Analyst // A,Pb,14,LT // A,Cd,1,JK", {}, "A 14 1"),
        ("Sample,Analyte,Result,Operator,Limit // A,Pb,45,<=,10 // A,Cd,1,<=,3", {}, "A 45 1"),
        ("Lot,Pb,Cd,Basis // A,4,1,stones excluded // B,12,2,whole", {}, "A 4 1; B 12 2"),
        ("Sample,Analyte,Result,Flag // A,Pb,4,>LOQ // A,Cd,1,<LOQ", {}, "A 4 <1"),
        ("Sample,Analyte,Result,Flag // A,Pb,4,>ULOQ // A,Cd,1,", {}, "A >4 1"),
        ("Lot,Pb,Cd,Status // A,4,1,Accepted // B,12,2,Rejected", {}, "A 4 1; B 12 2"),
        ("Lot,Pb,Cd,Salmonella // A,4,1,Not detected // B,12,2,Detected", {}, "A 4 1; B 12 2"),
        (
            "Element,Blank,S1,S2 // Pb,0,4.5,4500 // Cd,0,1.5,1500",
            {},
            "Blank 0 0; S1 4.5 1.5; S2 4500 1500",
        ),
        ("Sample,Pb,Cd // A,4,Detected but < 0.5", {}, "A 4 <0.5"),
        (
            "No,Id,Pb,Cd // 1,STD 1,, //  ,Id,Pb,Cd // 2,Curves,, //  ,Id,Pb,Cd // 3,A,4,1",
            {},
            "A 4 1",
        ),
        ("Sample,Pb,Cd,Zn,Zn type // A,4,1,0.1,LOQ // B,12,2,2,VAL", {}, "A 4 1; B 12 2"),
        (
            "Sample,Pb,Cd,Zn,Zn type // A,4,1,0.1,LOQ",
            {"flags": {"Zn type": {"LOQ": "<"}}},
            "A 4 1",
        ),
        ("Analyte,,W1,,W2 // Pb,<,4,,12 // Cd,,1,>,2", {}, "W1 <4 1; W2 12 >2"),
        ("Analyte,,W1,,W2 // Pb,<,4,,12 // Cd,,1,>,2", {"items": "W2"}, "W2 12 >2"),
        ("Analyte,W1,,W2, // Pb,4,<,12, // Cd,1,,2,>", {"items": "column B"}, "W1 <4 1"),
        ("Analyte,Result,Replicates // Pb,4.5,3 // Cd,1,3", {}, "1 4.5 1"),
        ("Analyte,Num results,SD,Lab 12 // Pb,23,0.3,4 // Cd,21,0.2,1", {}, "Lab 12 4 1"),
        (
            "Analyte,W1,W2,Effluent // Pb,0.004,0.006,3.2 // Cd,0.001,0.002,0.9",
            {},
            "W1 0.004 0.001; W2 0.006 0.002; Effluent 3.2 0.9",
        ),
        ("Sample,Analyte,Result,Operator // A,Pb,4,LT // A,Cd,1,MK", {}, "A 4 1"),
        ("Lot,Pb,Cd // A,4,1", {"id": "COLUMN A"}, "A 4 1"),
        ("Lot,Pb,Cd,Ok // A,4,1,TRUE // B,12,2,FALSE", {"where": {"Ok": True}}, "A 4 1"),
        (
            "Day,Pb,Cd // 2026-03-04,4,1 // 2026-03-05,12,2",
            {"where": {"Day": datetime.date(2026, 3, 4)}},
            "2026-03-04 4 1",
        ),
        ("Lot,QC_TYPE,Pb,Cd // A,NA,4,1 // A,MS,54,51", {}, "A 4 1"),
    ],
)
def test_is_read(table, options, expected, inspect, shown):
    assert shown(inspect(table, **options).frame) == expected


@pytest.mark.parametrize(
    ("table", "options", "message"),
    [
        ("Lot,Pb,Cd // A,, // B,NA,", {}, "there are no readings"),
        (LONG + "G1,Pb,4, // G1,Cd,1,", {"skip": "G*"}, "skip removed every row"),
        ("Lot,Pb,Cd // A,4,1", {"where": {"Lot": "A.*"}}, "no row has 'A.\\*' under 'Lot'"),
        (
            "Lot,Pb,Cd // A,4,1",
            {"where": {"Product": 1}, "id": "column F"},
            "F is empty(.|\n)*'Product'",
        ),
        (
            "Lot,Pb,Cd // A,4,1",
            {"flags": {"Type": {"LOQ": "<"}}},
            "headed 'Type', which flags names",
        ),
        (
            "Element,A,B // Pb,4,12 // Cd,1,2",
            {"items": ["A", "C"]},
            "headed 'C', which items names",
        ),
        (
            LONG + "A,Pb,4,new // A,Cd,1,VAL",
            {"flags": {"Status": {"VAL": ""}}},
            "has 'new', and no",
        ),
        ("Lot,Pb,Cd // A,4,1", {"flags": {"Type": {"LOQ": "less"}}}, "flags: 'Type': the meaning"),
        ("Lot,Pb,Cd // A,4,1", {"plus_minus": "x"}, "Choose from 'u', 'U'"),
        ("Lot,Pb,Cd // A,4,1", {"skip": [[1]]}, "give text, in quotes"),
        ("Lot,Pb,Cd // A,4,1", {"where": "Lot=A"}, "give a dict by heading"),
        (LONG + "A,Pb,4,VAL // A,Cd,1,VAL // B,Pb,5,LOQ // B,Cd,5,LOQ", {"skip": "A"}, "flags="),
        (LONG + "A,Pb,4,VAL // A,Cd,2,LOQ", {"where": {"Status": ["VAL", "LOQ"]}}, "flags="),
        (LONG + "A,Pb,4,retracted // A,Cd,1,retracted", {}, "keep with where=\\. "),
        (
            "Lot,Status,Pb,Status,Cd // A,ok,4,ok,1 // B,ok,3,retracted,5",
            {"where": {"Status": "ok"}},
            "columns B .*, D .* have the heading that where names",
        ),
        (LONG + "A,Zn,4,VAL // A,Pb,5,LOQ // A,Cd,5,LOQ", {}, "flags="),
        (LONG + "A,Pb,4,retracted // A,Cd,1,retracted", {}, "withdrawn results"),
        ("Analyte,Robust mean,Robust SD,Ours // Pb,4.1,0.3,4.4 // Cd,2.1,0.2,1.9", {}, "not alike"),
        ("Analyte,Mean,Median,s*,n // Pb,4.1,4,0.3,12 // Cd,2.1,2,0.2,11", {}, "not alike"),
        ("Lot,Pb,Cd // A,4,1", {"id": "column B"}, "id names column B .* holds readings"),
        ("Lot,Pb,Cd // A,4,1", {"items": "A"}, "Only a transposed table"),
        ("Lot,Pb,Cd // A,4,1", {"where": {"Lot": []}}, "'Lot' has no value"),
    ],
)
def test_is_refused(table, options, message, inspect):
    with pytest.raises(rk.InputError, match=message):
        inspect(table, **options)


@pytest.mark.parametrize(
    ("table", "options", "warning"),
    [
        (
            "Analyte,Order,A,B,Sludge // Pb,1,2.1,3.4,850 // Cd,2,0.31,0.55,62",
            {"items": ["column C", "column D"]},
            "Column E .'Sludge'. may be a sample too",
        ),
        (
            "Product,Lot,Pb,Cd // nuts,A,4,1 // ,B,14,1 // figs,C,3,1",
            {"where": {"Product": "nuts"}},
            "Row 3 is empty in column A .* was left out",
        ),
        (
            "Analyte,S1,S2 // Status,Final,Retracted // Pb,4,9 // Cd,1,9",
            {"items": "S*"},
            "withdrawn",
        ),
        ("Sample,Analyte,Result,Quantified // A,Pb,4,yes // A,Cd,1,no", {}, "yes and no.*flags="),
        ("Analyte,A,B,Upper lake // Pb,4,5,140 // Cd,1,2,3", {}, "not taken as items.*items="),
    ],
)
def test_results_are_not_passed_over_in_silence(table, options, warning, inspect):
    assert re.search(warning, " ".join(inspect(table, **options).warnings))


def test_one_run_lists_every_question_and_bad_cell(inspect):
    rows = "A,5-7,1,ok // B,k.A.,ND,ok // C,4,40-44,ok // D,4,1,retracted"
    with pytest.raises(rk.InputError) as error:
        inspect(f"Lot,Pb (mg/L),Cd,Status // {rows}")
    lines = str(error.value).splitlines()
    expected = ["where=", "units=", "detection_limits=", "'5-7'", "'k.A.'", "'40-44'"]
    assert [each in line for each, line in zip(expected, lines, strict=True)] == [True] * 6


def test_the_list_of_bad_cells_is_a_screenful(inspect):
    with pytest.raises(rk.InputError) as error:
        inspect("Lot,Pb,Cd // " + " // ".join(f"L{k},bad{k}!,lost" for k in range(3000)))
    assert len(lines := str(error.value).splitlines()) == 21 and "more" in lines[-1]


@pytest.mark.parametrize(
    ("names", "table", "warning"),
    [
        (["Co"], "Lot,CO // A,120", "'CO' was read as Co"),
        (["Cl"], "Lot,Cl // A,120 // B,-1 // C,240 // D,95", "'-1': negative, unlike the rest"),
        (
            ["Pb", "Cd", "Zn"],
            "Lot,Pb (µg/L),Cd (µg/L),Zn (µg/L) // A,1,1,1",
            "each of Pb, Cd and Zn",
        ),
        (["Fluoride"], "Lot,Fluoride (mg F/L) // A,1", None),
        (["S"], "S.No,Lot,Modifier,S // 1,A,coarse grained,1 // 2,B,weathered,2", None),
    ],
)
def test_warnings_are_few_and_to_the_point(names, table, warning, inspect):
    account = inspect(table, rk.Case([rk.Component(name, "mg/L", uncertainty=2) for name in names]))
    assert [warning in each for each in account.warnings] == ([True] if warning else [])
    assert account.frame.index[0] == "A"


@pytest.mark.filterwarnings("ignore::riskkit.RiskWarning")
def test_a_keyword_overrides_the_description(write, metals, shown):
    path = write("Lot,Line,Pb,Cd // A,1,3.9,1 // A,1,4.1,1 // B,2,12,2")
    case = metals.replace(table={"where": {"Line": 1}, "average": True, "units": {"Cd": "ppm"}})
    assert shown(rk.read_results(path, case)[["Pb"]]) == "A 4"
    assert shown(rk.read_results(path, case, average=False)) == "A 3.9 1; A 4.1 1"
    assert shown(rk.read_results(path, case, where={"Line": 2})) == "B 12 2"
    assert len(rk.read_results(path, case.select("Pb"), where={})) == 2
    with pytest.raises(rk.InputError, match="table: units: key 'Zn' is unknown"):
        metals.replace(table={"units": {"Zn": "%"}})
    with pytest.raises(rk.InputError, match="table: key 'wher' is unknown"):
        metals.replace(table={"wher": {}})


def test_read_saves_the_description_and_every_command_uses_it(write, metals, tmp_path, capsys):
    metals.save(case := tmp_path / "case.toml")
    case.write_text(f"# Checked in May\n{case.read_text(encoding='utf-8')}", encoding="utf-8")
    rows = (f"L{k},{k % 2},{4 + k % 7 / 5},{1 + k % 5 / 9:.2f}" for k in range(40))
    results = ["--results", str(write("Lot,Line,Lead,Cd // " + " // ".join(rows)))]
    new, options = str(tmp_path / "new.toml"), ["--where", "Line=1", "--column", "Pb=Lead"]
    assert main(["read", str(case), *results, *options, "-o", new]) == 0
    assert (
        (tmp_path / "new.toml")
        .read_text(encoding="utf-8")
        .startswith("# Checked in May\nformat = 3")
    )
    assert main(["read", str(case), *results, *options, "-o", new]) == 2  # it is not overwritten
    capsys.readouterr()
    assert main(["assess", new, *results, "--json"]) == 0
    assert len(json.loads(capsys.readouterr().out)["specific"]) == 20
    assert main(["fit", new, *results, "-o", str(tmp_path / "fitted.toml")]) == 0
    assert rk.load(tmp_path / "fitted.toml").table == rk.load(new).table
    assert main(["report", new, *results, "-o", str(tmp_path / "report.html")]) == 0
    assert "L0" not in (tmp_path / "report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("table", "warning"),
    [
        (LONG + "A,Pb,5,LOQ // A,Cd,5,LOQ", "has 'LOQ' in every row"),
        ("Element,Mass,W1,W2 // Pb,208,4,12 // Cd,111,3,5", "('Mass') is headed unlike"),
    ],
)
def test_a_doubtful_column_gets_a_warning(table, warning, inspect):
    assert warning in " ".join(inspect(table).warnings)


def test_assess_says_what_where_left_out(write, metals, tmp_path, capsys):
    path = write("Lot,Pb,Cd,Status // A,4,1,verified // B,40,9,re-verified")
    metals.save(case := tmp_path / "case.toml")
    main(["assess", str(case), "--results", str(path), "--where", "Status=verified"])
    assert "Rows with 're-verified' were left out." in capsys.readouterr().out
