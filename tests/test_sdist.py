"""The source distribution holds all that its tests need."""

import shutil
import subprocess
import sys
import tarfile

import pytest
from cases import ROOT, library

FOLDERS = ("src", "tests", "docs", "examples", "benchmarks")
LEFT_BY_TOOLS = shutil.ignore_patterns("__pycache__", "*.egg-info", ".*")


@pytest.mark.slow
def test_it_has_every_file_that_the_tests_read(tmp_path):
    library("setuptools")
    source = tmp_path / "source"
    for folder in FOLDERS:
        shutil.copytree(ROOT / folder, source / folder, ignore=LEFT_BY_TOOLS)
    for file in [*ROOT.glob("*.md"), ROOT / "LICENSE", ROOT / "MANIFEST.in", ROOT / "pyproject.toml"]:
        shutil.copy(file, source)
    wanted = {path.relative_to(source).as_posix() for path in source.rglob("*") if path.is_file()}

    build = "from setuptools import build_meta; build_meta.build_sdist('dist')"
    subprocess.run([sys.executable, "-c", build], cwd=source, check=True, capture_output=True)
    with tarfile.open(next((source / "dist").iterdir())) as archive:
        shipped = {name.partition("/")[2] for name in archive.getnames()}
    assert wanted - shipped == set()
