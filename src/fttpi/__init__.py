"""Transportation plans with the least worst delay, within impurity limits."""

from fttpi.api import solve, tradeoff
from fttpi.checking.audit import verify
from fttpi.core.monitor import Progress
from fttpi.model.errors import FttpiError, InfeasibleError, InputError, NumericalError, TimeLimitError
from fttpi.model.impurity import Impurity
from fttpi.paper.stepper import Stepper
from fttpi.problem import Problem
from fttpi.solution import Solution, Status

__all__ = [
    "FttpiError",
    "Impurity",
    "InfeasibleError",
    "InputError",
    "NumericalError",
    "Problem",
    "Progress",
    "Solution",
    "Status",
    "Stepper",
    "TimeLimitError",
    "solve",
    "tradeoff",
    "verify",
]
