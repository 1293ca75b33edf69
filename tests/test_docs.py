"""Each page's Python blocks run as one script. A text block after one is what it must print."""

import re
import shutil
import subprocess
import sys

import draw_plan
import pytest
from cases import ROOT, library

import fttpi

ALL_PAGES = [*sorted(ROOT.glob("*.md")), *sorted(ROOT.glob("docs/**/*.md"))]
PAGES = [page for page in ALL_PAGES if "```python" in page.read_text("utf-8")]
BLOCK = re.compile(r"```python\n(.*?)```(?:\n\n```text\n(.*?)```)?", re.S)


def assert_runs(blocks, folder):
    shutil.copytree(ROOT / "examples", folder / "examples")
    (folder / "page.py").write_text("\n".join(code for code, _ in blocks), "utf-8")
    command = [sys.executable, "-X", "utf8", "page.py"]
    result = subprocess.run(command, cwd=folder, capture_output=True, encoding="utf-8", timeout=300)
    assert result.returncode == 0, result.stderr
    # A worker that is spawned, not forked, runs the script's first part again.
    printed = iter(result.stdout.splitlines())
    missing = [line for _, output in blocks for line in output.splitlines() if line not in printed]
    assert not missing, result.stdout


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text("utf-8"), re.M)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_page(page, tmp_path):
    assert_runs([block for block in BLOCK.findall(page.read_text("utf-8")) if "dask" not in block[0]], tmp_path)


@pytest.mark.slow
def test_the_guide_on_dask(tmp_path):
    library("distributed")
    assert_runs(BLOCK.findall((ROOT / "docs/guide/plans.md").read_text("utf-8")), tmp_path)


def test_every_link_leads_somewhere():
    broken = []
    for page in ALL_PAGES:
        for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
            target = page.parent / path if path else page
            if not target.exists() or (anchor and anchor not in anchors(target)):
                broken.append((page.name, path, anchor))
    assert broken == []


def test_every_file_that_is_named_exists():
    """A page may leave out the folders above a file."""
    paths = [path for folder in ("src", "tests", "examples", "benchmarks") for path in (ROOT / folder).rglob("*")]
    known = {each.as_posix() for path in paths for each in (path, path.parent)}
    named = {name for page in ALL_PAGES for name in re.findall(r"`([\w/]+(?:\.py|/))`", page.read_text("utf-8"))}
    assert [name for name in named if not any(path.endswith("/" + name.rstrip("/")) for path in known)] == []


def test_every_public_name_is_in_the_api_pages():
    pages = "".join(page.read_text("utf-8") for page in ROOT.glob("docs/api/*.md"))
    assert [name for name in fttpi.__all__ if f"`{name}" not in pages] == []


def test_the_build_takes_its_version_from_the_package():
    settings = (ROOT / "pyproject.toml").read_text("utf-8")
    assert re.findall(r"^version = (.*)", settings, re.M) == ['{ attr = "fttpi.__version__" }']


def test_the_changelog_opens_with_this_version():
    assert re.findall(r"^## (.*)", (ROOT / "CHANGELOG.md").read_text("utf-8"), re.M)[0] == fttpi.__version__


def test_the_readme_shows_what_the_library_draws():
    assert (ROOT / "docs/dairy.svg").read_text("utf-8") == draw_plan.picture()
