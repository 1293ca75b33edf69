"""This module words the error for a solve whose time ran out before it had any plan."""

from __future__ import annotations

from fttpi.model.errors import TimeLimitError
from fttpi.model.network import Network
from fttpi.report.measure import Measure


def time_limit_error(network: Network, lower_bound: float) -> TimeLimitError:
    """Return the error, which gives the `lower_bound` that the solve had reached on the bottleneck ratio."""
    measure = Measure.of_ratios(network)
    return TimeLimitError(
        f"Time ran out before any feasible plan was found. The lower bound reached on the bottleneck {measure.noun} is "
        f"{measure.text(lower_bound)}. Raise time_limit, or pass a feasible plan as start.",
        lower_bound,
    )
