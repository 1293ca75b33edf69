"""This module holds the report that `verify` returns, and puts it in words."""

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
    """A report says what `verify` found.

    Attributes:
        feasible: whether the plan breaks no rule.
        violations: a sentence for each rule that the plan breaks.
        profile: the ratio and the flow of each level in use, worst first.
        optimal: whether a certificate proves the bottleneck ratio and flow.
        infeasibility_proven: whether an `InfeasibleError`'s certificate proves that no plan exists.
        proven_levels: how many leading entries of `profile` a certificate proves.
        cost_proven: whether a certificate proves the least cost, among the plans that tie on those levels.
        cost: the cost of the audited plan, if the problem has costs.
        unmet: the unmet demand by destination, as in `Solution.unmet`.
    """

    feasible: bool
    violations: tuple[str, ...]
    profile: Profile
    optimal: bool
    infeasibility_proven: bool = False
    proven_levels: int = 0
    cost_proven: bool = False
    _cost_within: float | None = field(default=None, repr=False)  # as in `ProvenObjectives.cost_within`
    _of_error: bool = field(default=False, repr=False, compare=False)  # An `InfeasibleError` was checked, not a plan.
    cost: float | None = field(default=None, kw_only=True)
    unmet: dict[Hashable, float] = field(default_factory=dict, hash=False, kw_only=True)
    _leading: tuple[str, ...] = field(default=(), repr=False, compare=False, kw_only=True)  # the words for `unmet`
    _measure: Measure = field(default=Measure(), repr=False, compare=False, kw_only=True)

    def __str__(self) -> str:
        """Return any line on unmet demand (`_leading`), then the verdict, and then the violations, indented."""
        violations = [f"  {printable(violation)}" for violation in self._shown_violations()]
        return "\n".join([*map(printable, self._leading), *self._headlines(), *violations])

    def _repr_html_(self) -> str:
        """Return the printout as HTML, with any line on unmet demand (`_leading`) and the verdict in bold."""
        opening = headings([*self._leading, *self._headlines()], bold=len(self._leading) + 1)
        return page([*opening, bullets(self._shown_violations())])

    def _shown_violations(self) -> tuple[str, ...]:
        """Return the violations to list. A report on an `InfeasibleError` checked no plan, so it lists none."""
        return () if self._of_error else self.violations

    def _headlines(self) -> list[str]:
        """Return the sentences that give the verdict, the bottleneck, the cost, and what is proven."""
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
            lines.append(self._proof_sentence())
        return lines

    def _proof_sentence(self) -> str:
        """Return the sentence on how many levels the certificate proves, and whether it proves the cost."""
        proven = f"{self.proven_levels:,} of {count(len(self.profile), 'level')}"
        if self.cost_proven:
            proven += ", and the cost"
        if self._cost_within is not None:  # The cost's proof leaves out tied plans that use a slower unproven level.
            proven += f" among plans with no other {self._measure.noun} above {self._measure.text(self._cost_within)}"
        return f"Proven: {proven}."
