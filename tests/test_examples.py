import csv
import shutil
import subprocess
import sys

import plan_from_csv
import pytest
import sail_steel
from cases import ROOT


def test_sail_steel(sail, capsys):
    assert sail_steel.problem == sail
    sail_steel.main()
    assert [line.split()[-2:] for line in capsys.readouterr().out.splitlines()[-3:]] == [
        ["1.2702", "13"],
        ["1.2624", "8"],
        ["1.2624", "5.5"],
    ]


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
    with pytest.raises(SystemExit, match="'Total'.*row of totals"):
        shipments(tmp_path / "files", lambda text: text + "Total,120,120,,\n" * text.startswith("site"))


@pytest.mark.parametrize("cell", ["#N/A", "n/a", "nan"])
def test_a_limit_that_is_no_number(tmp_path, cell):
    with pytest.raises(SystemExit, match=f"'Riverside' is '{cell}'"):
        shipments(tmp_path / "files", lambda text: text.replace("40,,4.2", f"40,,{cell}"))


def test_the_readmes_recipe(tmp_path):
    (command,) = [line for line in (ROOT / "README.md").read_text("utf-8").splitlines() if "plan_from_csv" in line]
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    subprocess.run([sys.executable, *command.split()[1:]], cwd=tmp_path, check=True, capture_output=True)
    assert '"Dale Farm","Riverside",1.11' in (tmp_path / "shipments.csv").read_text("utf-8")
