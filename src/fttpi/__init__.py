"""Transportation plans with the least worst delay, within impurity limits."""

from fttpi.core.monitor import Progress
from fttpi.model.errors import FttpiError, InfeasibleError, InputError, NumericalError, TimeLimitError
from fttpi.model.impurity import Impurity
from fttpi.model.problem import Problem
from fttpi.paper.stepper import Stepper
from fttpi.solution import Solution, Status
from fttpi.solving import solve, tradeoff
from fttpi.verification import verify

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
