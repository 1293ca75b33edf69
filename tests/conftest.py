"""Plain `pytest` runs a quick sample, the same one each time. `pytest --all` runs everything.

The sample has at most `MOST_CASES` cases of each parametrised test, a share of each property's examples,
and no test that is marked `slow`. A file or a test that is named on the command line keeps all its cases.
"""

from collections import defaultdict
from itertools import pairwise

import cases
import pytest
from hypothesis import HealthCheck, settings

from fttpi import Problem

MOST_CASES = 3
SAMPLED_EXAMPLES, ALL_EXAMPLES = 10, 100


def pytest_addoption(parser):
    parser.addoption("--all", action="store_true", help="run every test and case, and require the optional libraries")


def pytest_configure(config):
    everything = config.getoption("--all")
    cases.LIBRARIES_REQUIRED = everything
    settings.register_profile(
        "seeded",
        derandomize=True,
        deadline=None,
        database=None,
        max_examples=ALL_EXAMPLES if everything else SAMPLED_EXAMPLES,
        suppress_health_check=list(HealthCheck),
    )
    settings.load_profile("seeded")


def spread(items, count):
    """One case from each of `count` equal stretches: the first that brings the most new values of the parameters."""
    if len(items) <= count:
        return items
    chosen, seen = [], set()
    for start, stop in pairwise(len(items) * k // count for k in range(count + 1)):
        chosen.append(max(items[start:stop], key=lambda item: len(parameters(item) - seen)))
        seen |= parameters(chosen[-1])
    return chosen


def parameters(item):
    """Values go by identity, since many cannot be hashed."""
    return {(name, id(value)) for name, value in item.callspec.params.items()}


@pytest.hookimpl(trylast=True)  # after -k and -m, so that the sample is drawn from what they select
def pytest_collection_modifyitems(session, config, items):
    if config.getoption("--all"):
        return
    kept, cases_of = set(), defaultdict(list)
    for item in items:
        if session.isinitpath(item.path):
            kept.add(item)
        elif not item.get_closest_marker("slow"):
            cases_of[item.nodeid.partition("[")[0]].append(item)
    for group in cases_of.values():
        kept.update(spread(group, MOST_CASES))
    config.hook.pytest_deselected(items=[item for item in items if item not in kept])
    items[:] = [item for item in items if item in kept]


def pytest_terminal_summary(terminalreporter, config):
    if not config.getoption("--all"):
        terminalreporter.write_line('This was a quick sample. For the rest: pip install -e ".[dev]" && pytest --all')


@pytest.fixture(scope="session")
def sail():
    return Problem.from_dict(cases.SAIL["problem"])
