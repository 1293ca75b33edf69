"""fttpi finds transportation plans with the least worst delay, within impurity limits."""

from fttpi.api import remedies, solve, tradeoff
from fttpi.model.answer import Progress, Status
from fttpi.model.certificate import Certificate
from fttpi.model.errors import FttpiError, InfeasibleError, InputError, NumericalError, TimeLimitError
from fttpi.model.rules.impurities import Impurity
from fttpi.model.rules.totals import Total
from fttpi.problem import Problem
from fttpi.report.remedies import Remedy
from fttpi.report.verdict import Report
from fttpi.solution import Solution
from fttpi.stepper import Stepper
from fttpi.verification import verify

__version__ = "0.3.0"

__all__ = [
    "Certificate",
    "FttpiError",
    "Impurity",
    "InfeasibleError",
    "InputError",
    "NumericalError",
    "Problem",
    "Progress",
    "Remedy",
    "Report",
    "Solution",
    "Status",
    "Stepper",
    "TimeLimitError",
    "Total",
    "remedies",
    "solve",
    "tradeoff",
    "verify",
]
