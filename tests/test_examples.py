import csv
import importlib
import re
import shutil
import subprocess
import sys

import coal_buyer
import plan_from_csv
import pytest
import sail_steel
from cases import ROOT, library

from fttpi import verify


def test_sail_steel(sail, capsys):
    assert sail_steel.problem == sail
    sail_steel.main()
    assert [line.split()[-2:] for line in capsys.readouterr().out.splitlines()[-3:]] == [
        ["1.2702", "13"],
        ["1.2624", "8"],
        ["1.2624", "5.5"],
    ]


def test_the_coal_buyer(capsys):
    plan, revised = coal_buyer.main()
    for solution in (plan, revised):
        assert solution.status == "optimal" and solution.bottleneck_ratio <= coal_buyer.ACCEPTABLE
        assert verify(solution.problem, solution).feasible
    assert plan.totals["barge terminal"] == pytest.approx(120)
    assert [(row["source"], row["after"] > row["before"]) for row in revised.changes(plan)] == [
        ("Cedar", True),
        ("Elk Run", False),
    ]
    assert "Each extra unit of the limit on the total 'barge terminal' saves 5.18" in capsys.readouterr().out


def shipments(folder, change=str, encoding="utf-8", options=()):
    shutil.copytree(ROOT / "examples/dairy", folder)
    for path in folder.iterdir():
        path.write_bytes(change(path.read_text(encoding="utf-8")).encode(encoding))
    plan_from_csv.main([str(folder), str(folder / "out.csv"), *options])
    with (folder / "out.csv").open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


@pytest.mark.parametrize(
    "variant",
    [
        {"encoding": "utf-8-sig"},
        {"encoding": "utf-16", "change": lambda text: text.replace(",", "\t")},
        {"encoding": "cp1252", "options": ["--encoding", "cp1252"]},
        {"change": lambda text: "sep=;\r\n" + text.replace(",", ";").replace(".", ",").replace("\n", "\r\n")},
        {"change": lambda text: "Milk run\n\n" + text + ",,\n"},
    ],
)
def test_files_as_spreadsheets_save_them(tmp_path, variant):
    clean = shipments(tmp_path / "clean")
    assert sum(float(row["amount"]) for row in clean if row["bottleneck"] == "True") == pytest.approx(10 / 9)
    assert shipments(tmp_path / "other", **variant) == clean


def test_an_unmarked_code_page_is_not_guessed(tmp_path):
    with pytest.raises(SystemExit, match="routes.csv, line 8.*--encoding"):
        shipments(tmp_path / "files", encoding="cp1252")


def test_a_name_like_a_formula_stays_text(tmp_path):
    rows = shipments(tmp_path / "files", lambda text: text.replace("Alder Farm", "=1+1"))
    assert rows[0]["source"] == "'=1+1"


@pytest.mark.parametrize("separator", ";\t\n")
def test_no_piece_of_a_name_is_a_formula(tmp_path, separator):
    rows = shipments(tmp_path / "files", lambda text: text.replace("Riverside", f'"a{separator}=1+1{separator}b"'))
    assert f"a{separator}'=1+1{separator}b" in {row["destination"] for row in rows}


@pytest.mark.parametrize(("header", "named"), [("fat_max", "'fat_max'"), ("Fat limit", "'fat_limit'")])
def test_a_limit_under_another_name_is_not_dropped(tmp_path, header, named):
    with pytest.raises(SystemExit, match=f"not read: .*{named}"):
        shipments(tmp_path / "files", lambda text: text.replace("max_fat", header))
    assert shipments(
        tmp_path / "again", lambda text: text.replace("max_fat", header), options=["--ignore", header, "fat"]
    )


def test_a_row_of_totals(tmp_path):
    added = shipments(tmp_path / "files", lambda text: text + "Total,120,120,,\n" * text.startswith("site"))
    assert added == shipments(tmp_path / "clean")
    with pytest.raises(SystemExit, match="line 9: 'Total'.*row of totals.*supply is 150 .* add up to 120"):
        shipments(tmp_path / "wrong", lambda text: text + "Total,150,120,,\n" * text.startswith("site"))


@pytest.mark.parametrize("cell", ["#N/A", "n/a", "nan"])
def test_a_limit_that_is_no_number(tmp_path, cell):
    with pytest.raises(SystemExit, match=f"'Riverside' is '{cell}'"):
        shipments(tmp_path / "files", lambda text: text.replace("40,,4.2", f"40,,{cell}"))


def edits(*pairs):
    """Each pair is a pattern and its replacement, for every line of either file."""

    def change(text):
        for pattern, replacement in pairs:
            text = re.sub(pattern, replacement, text, flags=re.M)
        return text

    return change


def dairy(folder, *pairs, **options):
    shutil.copytree(ROOT / "examples/dairy", folder)
    for path in folder.iterdir():
        path.write_text(edits(*pairs)(path.read_text(encoding="utf-8")), encoding="utf-8")
    return plan_from_csv.read_problem(folder, **options)


def test_switches_in_the_sheets(tmp_path):
    routes = ("cost$", "cost,Min if used"), (r"(Farm,Riverside.*)$", r"\1,12")
    sites = ("max_fat$", "max_fat,Max sources"), (r"^(Riverside,.*)$", r"\1,2")
    problem = dairy(tmp_path / "dairy", *routes, *sites)
    riverside = problem.destinations.index("Riverside")
    assert (problem.max_sources[riverside], problem.max_sources.count(None)) == (2, len(problem.demand) - 1)
    assert problem.min_if_used[:, riverside].max() == 12


COSTS, SHARES, SEMICOLONS = r",(\d)$", r"(\d\.\d)", (",", ";")
TYPED = {
    "letter case": [("Farm,Riverside", "FARM,riverside")],
    "full-width letters": [("Farm,Riverside", "Farm,\uff32iverside.")],
    "totals of routes": [(r"44,40,,7\n", r"\g<0>TOTAL:,,728,586,15,47\n")],
    "totals of each side": [(r"4\.8,\n", r"\g<0>Total supply,120,,16.7,\n"), (r"4\.3\n", r"\g<0>Total,,120,,\n")],
    "rows of units": [("cost\n", "cost\n,,min,minutes,t,$/t\n"), ("max_fat\n", "max_fat\nUnit,t,[tonnes],%,-\n")],
    "units in headers": [("_time", " time (min)"), ("supply|capacity", r"\g<0> [t]"), ("fat", "fat %")],
    "units after headers": [("_time", "_time_min"), ("capacity", "capacity_tonnes"), ("cost", "Cost (USD per tonne)")],
    "units of one's own": [("supply|demand", r"\g<0> (churns)")],
    "a cost for one's own unit": [("supply|demand", r"\g<0> (trucks)"), ("cost$", "cost ($/truck)")],
    "a namesake": [("cost$", "cost,cost (old)")],
    "dollars": [(COSTS, r",$\1")],
    "euros": [(COSTS, r",\1 €/t")],
    "per cent": [(SHARES, r"\1%")],
    "per cent once": [(r"3\.6", "3.6 %")],
    "minutes": [(r"(Farm,\w+),(\d+),(\d+)", r"\1,\2 min,\3 minutes")],
    "full-width digits": [(",55,", ",\uff15\uff15,"), (r"3\.6", "\uff13\uff0e\uff16\uff05")],
    "a note": [(",,3$", ",,3,2 trucks only"), (r"3\.6,", "3.6,,ask Jo")],
    "a note in a saved sheet": [("(?<=.)$", ","), (",,3,$", ',,3,"icy, at times"')],
    "a code fence": [(r"\A", "```csv\n"), (r"\n\Z", "\n```\n")],
}


@pytest.mark.parametrize("name", TYPED)
def test_files_as_people_type_them(tmp_path, name):
    assert dairy(tmp_path / "typed", *TYPED[name]) == dairy(tmp_path / "clean")
    assert any((tmp_path / "typed" / path.name).read_bytes() != path.read_bytes() for path in tmp_path.glob("clean/*"))


@pytest.mark.parametrize(
    ("pairs", "decimal", "capacity"),
    [
        ([(",15,", ',"15,000",')], None, 15000),
        ([(",15,", ",15.125,")], None, 15.125),
        ([SEMICOLONS, (r"\.", ","), (";15;", ";1.500;")], None, 1500),
        ([SEMICOLONS, (r"\.", ","), (";15;", ";1,500;")], None, 1.5),
        ([SEMICOLONS, (r"\.", ""), (";15;", ";1.500;")], ",", 1500),
        ([SEMICOLONS, (r"\.", ""), (";15;", ";1.500;")], ".", 1.5),
    ],
)
def test_the_other_numbers_show_the_decimal_mark(tmp_path, pairs, decimal, capacity):
    assert dairy(tmp_path / "files", *pairs, decimal=decimal).capacity[1, 0] == capacity


def test_times_as_durations(tmp_path):
    def clock(found):
        return found[1] + "".join(",{}:{:02}".format(*divmod(int(minutes), 60)) for minutes in found.groups()[1:])

    problem = dairy(tmp_path / "files", (r"(Farm,\w+),(\d+),(\d+)", clock), ("actual_time", "Actual time (h:mm)"))
    assert (problem.actual_time == 60 * dairy(tmp_path / "clean").actual_time).all()


def test_names_that_differ_only_in_case_stay_apart(tmp_path):
    assert dairy(tmp_path / "files", ("Brook Farm", "ALDER FARM")).actual_time[:2, 0].tolist() == [55, 42]


@pytest.mark.parametrize(
    ("pairs", "words"),
    [
        (
            [SEMICOLONS, (r"\.", ""), (";15;", ";1.500;")],
            "routes.csv, line 5: capacity is '1.500'.*ambiguous.*--decimal",
        ),
        ([(r"\.", ""), (",15,", ',"15,000",')], "routes.csv, line 5: capacity is '15,000'.*ambiguous.*--decimal"),
        ([(r"3\.6", '"3,6"'), (",15,", ',"15,000",')], "line 5: capacity is '15,000'.*ambiguous"),
        ([("actual_time", "actual_time (min)"), ("standard_time", "standard_time (h)")], "ambiguous.* h, .* min"),
        ([("supply", "supply (t)"), (",15,", ",15 kg,")], "ambiguous: supply .* t, but capacity .*line 5 is in kg"),
        ([("supply", "supply (t/day)"), ("demand", "demand (t/week)")], "ambiguous.*t/day.*t/week"),
        ([("capacity", "capacity (trucks)")], "ambiguous: capacity .* trucks, but supply has no unit"),
        ([(",,4$", ",,$4"), (",,3$", ",,€3")], r"ambiguous.*line 3 is in €.*line 2 is in \$"),
        ([(",55,", ",1 h,")], "line 3: actual_time is '78', which is ambiguous"),
        ([(r"3\.6", "3.6%"), (r"4\.0", "0.04")], "sites.csv, line 6: max_fat is '0.04', which is ambiguous"),
        ([("actual_time", "actual_time (mm:ss)"), (",55,", ",0:55,")], "ambiguous"),
        ([(",15,", ",15k,")], "routes.csv, line 5: capacity is '15k', which is not a number"),
        ([(",15,", ",15%,")], "routes.csv, line 5: capacity is '15%', which is not a number"),
        ([(",55,", ",0:55,")], "routes.csv, line 3: actual_time mixes durations"),
        ([(",55,", ",5,5,")], "routes.csv, line 2 has more cells"),
        ([("(?<=[^t])$(?=\\n)", ",Acme"), ("cost$", "cost,carrier"), (",55,", ",5,5,")], "line 2 has more cells"),
        ([("Brook Farm", "ALDER FARM"), ("Dale Farm,W", "alder farm,W")], "line 12 has the label 'alder farm'"),
        ([("max_fat", "max_fat,min_supply"), (r"4\.2", "4.2,10")], "line 7: 'Riverside' has min_supply but no supply"),
        ([("max_fat", "max_fat,min_demand"), (r"4\.4,", "4.4,,10")], "line 3: 'Brook Farm' has min_demand but no"),
        ([(r"3\.6,", "3.6,4")], "sites.csv, line 2: 'Alder Farm' has max_fat but no demand"),
        ([(",45,,", ",45,4,")], "sites.csv, line 6: 'Northgate' has fat but no supply"),
        ([(r"\A", "Milk run\n\n"), (",78,", ",-78,")], "actual_time for routes.csv, line 5, source 'Alder Farm'"),
        ([("Dale Farm,Westfield", "\nDale Farm,Riverside")], "routes.csv, line 13 repeats .* of routes.csv, line 11"),
        ([(",25,", ",-25,")], "sites.csv, line 3: supply for source 'Brook Farm' is -25"),
        ([(r"4\.4", "high")], "sites.csv, line 3: fat for 'Brook Farm' is 'high'"),
        ([(",25,", ",26,")], "--allow-unbalanced .* --allow-shortfall"),
        ([(",55,", ",inf,")], "With --allow-shortfall,"),
        ([("cost$", "cost_per_trip")], "'cost_per_trip' .*each unit shipped, and .*something else.*--ignore"),
        ([("cost$", "Cost ($ per trip)")], r"cost in routes.csv is in \$/trip, but .* each unit shipped"),
        ([(COSTS, r",\1 €/km")], "line 2 is in €/km, but .* each unit shipped"),
        ([("capacity", "capcity")], "routes.csv has the column 'capcity'.*--ignore"),
    ],
)
def test_a_refusal_speaks_of_the_files_and_the_flags(tmp_path, pairs, words):
    with pytest.raises(SystemExit, match=words) as caught:
        shipments(tmp_path / "files", edits(*pairs))
    assert not re.search(r"=|\brow \d|None", str(caught.value))


def test_the_flags_that_messages_name(tmp_path, capsys):
    def slowest(name, *options):
        rows = shipments(tmp_path / name, edits((",25,", ",26,"), ("capacity", "km")), options=options)
        return max(float(row["ratio"]) for row in rows)

    assert slowest("unbalanced", "--allow-unbalanced", "--levels", "1") == 1.2
    assert re.search("not read: 'km'.*--ignore", capsys.readouterr().err)
    assert slowest("short", "--allow-shortfall", "--acceptable-ratio", "1.5", "--ignore", "km") == 1.5
    assert not capsys.readouterr().err


@pytest.mark.parametrize(
    ("name", "edit"), [("cost", (r"(Farm,[A-Z].*,)\d$", r"\1")), ("standard_time", (r"(Farm,[A-Z]\w+,\d+,)\d+", r"\1"))]
)
def test_a_blank_column_is_reported(tmp_path, capsys, name, edit):
    assert shipments(tmp_path / "files", edits(edit))
    assert f"routes.csv has the column '{name}', but it is blank in every row" in capsys.readouterr().err


def test_the_readmes_recipe(tmp_path):
    (command,) = [line for line in (ROOT / "README.md").read_text("utf-8").splitlines() if "plan_from_csv" in line]
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    subprocess.run([sys.executable, *command.split()[1:]], cwd=tmp_path, check=True, capture_output=True)
    assert '"Dale Farm","Riverside",1.11' in (tmp_path / "shipments.csv").read_text("utf-8")


def test_a_rule_added_in_highs(capsys):
    library("highspy")
    importlib.import_module("own_rule").main()
    *shipments, verdict, ratios = capsys.readouterr().out.splitlines()
    over_the_bridge = ("North pit -> Cement works", "River pit -> Power station")
    assert sum(line.startswith(over_the_bridge) for line in shipments) == 1
    assert verdict == "Feasible: True. Cost: 660."
    assert ratios == "Bottleneck ratio with the rule: 1.4. Without it: 1.1."
