"""Imports point one way: each layer of the package uses only the layers that come after it in `ORDER`."""

import ast
import sys
from graphlib import TopologicalSorter

import pytest
from cases import ROOT

PACKAGE = ROOT / "src/fttpi"
ORDER = [
    *("__init__", "api", "curve", "stepper", "verification", "solution", "problem"),
    *("paper", "outcomes", "analysis", "search", "solving"),
    *("report", "core", "checking", "storage", "reading", "model"),
]
MODULES = {".".join(path.relative_to(PACKAGE).with_suffix("").parts): path for path in PACKAGE.rglob("*.py")}


def imports(path):
    """Yield what a file imports, for annotations too. `from package import name` gives the package and the name."""
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield node.module
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


GRAPH = {
    name: {each.removeprefix("fttpi.") for each in imports(path) if each.startswith("fttpi.")} & set(MODULES)
    for name, path in MODULES.items()
}


def layer(module):
    """Return the top-level folder or file of the package that holds a module."""
    return module.split(".")[0]


def layers_used_by(name):
    """Return the other layers that any module of this layer imports."""
    return {layer(used) for module in GRAPH if layer(module) == name for used in GRAPH[module]} - {name}


@pytest.mark.parametrize("name", sorted(set(map(layer, MODULES))))
def test_imports_point_down(name):
    assert layers_used_by(name) <= set(ORDER[ORDER.index(name) + 1 :])


def test_there_are_no_circles():
    assert set(TopologicalSorter(GRAPH).static_order()) == set(MODULES)


def test_the_solvers_and_the_analyses_leave_the_words_to_the_report():
    workers = [module for module in GRAPH if layer(module) in ("analysis", "search", "solving")]
    uses_of_report = {(module, used) for module in workers for used in GRAPH[module] if layer(used) == "report"}
    assert not uses_of_report


def test_the_checker_imports_none_of_the_solver():
    assert layers_used_by("checking") == {"model"}
    assert layers_used_by("verification") == {"solution", "problem", "report", "checking", "reading", "model"}


def test_the_source_imports_only_numpy_and_the_standard_library():
    found = {name.split(".")[0] for path in MODULES.values() for name in imports(path)}
    assert found - (sys.stdlib_module_names - {"fractions"}) == {"numpy", "fttpi"}


def test_the_architecture_lists_the_layers_in_order():
    lines = (ROOT / "docs/architecture.md").read_text().splitlines()
    listed = [line.split("`")[1].removesuffix(".py").rstrip("/") for line in lines if line.startswith("| `")]
    assert listed[: len(ORDER) - 1] == ORDER[1:]
