"""What `verify` returns."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass, field

from fttpi.model.plan import Profile
from fttpi.model.words import number
from fttpi.report.layout import count, printable
from fttpi.report.markup import bullets, headings, page
from fttpi.report.measure import Measure


@dataclass(frozen=True)
class Report:
    """What `verify` found."""

    feasible: bool
    violations: tuple[str, ...]
    profile: Profile
    optimal: bool  # a certificate proves the bottleneck ratio and flow
    infeasibility_proven: bool = False  # an InfeasibleError's certificate proves that no plan exists
    proven_levels: int = 0  # how many leading entries of `profile` a certificate proves
    cost_proven: bool = False  # it proves the least cost, among the plans that tie on those
    _cost_within: float | None = field(default=None, repr=False)  # and that otherwise keep to this ratio
    _of_error: bool = field(default=False, repr=False, compare=False)
    cost: float | None = field(default=None, kw_only=True)  # of the audited plan, if the problem has costs
    unmet: dict[Hashable, float] = field(default_factory=dict, hash=False, kw_only=True)  # as `Solution.unmet`
    _leading: tuple[str, ...] = field(default=(), repr=False, compare=False, kw_only=True)  # the words for `unmet`
    _measure: Measure = field(default=Measure(), repr=False, compare=False, kw_only=True)

    def __str__(self) -> str:
        broken = [f"  {printable(violation)}" for violation in self._broken()]
        return "\n".join([*map(printable, self._leading), *self._headlines(), *broken])

    def _repr_html_(self) -> str:
        return page([*headings([*self._leading, *self._headlines()], len(self._leading) + 1), bullets(self._broken())])

    def _broken(self) -> tuple[str, ...]:
        return () if self._of_error else self.violations

    def _headlines(self) -> list[str]:
        if self.infeasibility_proven:
            return ["Proven: the problem has no feasible plan."]
        if self._of_error:
            return ["Not proven: the error's certificate does not show that this problem has no plan."]
        bottleneck = "Nothing is shipped"
        if self.profile:
            ratio, flow = self.profile[0]
            bottleneck = f"Bottleneck {self._measure.phrase(ratio)} with flow {number(flow)}"
        total_cost = [] if self.cost is None else [f"Total cost {number(self.cost)}."]
        if not self.feasible:
            sentences = [f"Not feasible. {bottleneck}.", *total_cost, "It breaks these rules:"]
            return [" ".join(sentences) if self.profile else "Not feasible:"]
        lines = [f"Feasible. {bottleneck}: {'proven optimal' if self.optimal else 'not proven optimal'}.", *total_cost]
        if self.proven_levels > 1 or self.cost_proven:
            levels = f"{self.proven_levels:,} of {count(len(self.profile), 'level')}"
            cost = ", and the cost" * self.cost_proven
            if self._cost_within is not None:
                cost += f" among plans with no other {self._measure.noun} above {self._measure.text(self._cost_within)}"
            lines.append(f"Proven: {levels}{cost}.")
        return lines
