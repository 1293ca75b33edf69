"""What `verify` returns."""

from __future__ import annotations

from dataclasses import dataclass, field

from fttpi.model.plan import Profile
from fttpi.report.names import printable


@dataclass(frozen=True)
class Report:
    """What `verify` found."""

    feasible: bool
    violations: tuple[str, ...]
    profile: Profile
    optimal: bool  # a certificate proves the bottleneck ratio and flow
    infeasibility_proven: bool = False  # an InfeasibleError's certificate proves that no plan exists
    _of_error: bool = field(default=False, repr=False, compare=False)

    def __str__(self) -> str:
        if self.infeasibility_proven:
            return "Proven: the problem has no feasible plan."
        if self._of_error:
            return "Not proven: the error's certificate does not show that this problem has no plan."
        if not self.feasible:
            return "\n".join(["Not feasible:", *(f"  {printable(violation)}" for violation in self.violations)])
        ratio, flow = self.profile[0] if self.profile else (0.0, 0.0)
        verdict = "proven optimal" if self.optimal else "not proven optimal"
        return f"Feasible. Bottleneck ratio {ratio:.6g} with flow {flow:.6g}: {verdict}."
