import pytest
from cases import SAIL
from hypothesis import HealthCheck, settings

from fttpi import Problem

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, max_examples=100, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def sail():
    return Problem.from_dict(SAIL["problem"])
