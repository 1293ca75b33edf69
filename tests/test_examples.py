import csv
import shutil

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
