"""This module has every error that the library raises on purpose."""

from __future__ import annotations

from collections.abc import Hashable

from fttpi.model.certificate import Certificate
from fttpi.model.routes import Sites


class FttpiError(Exception):
    """This is the base class of all the library's errors."""


class InputError(FttpiError, ValueError):
    """An argument cannot be used. The message names it, the cell and the value."""


class InfeasibleError(FttpiError):
    """No plan exists. The attributes name a small conflict, and `certificate` proves it.

    `shortfall` is how much of what the conflicting sites must ship or receive cannot be moved.
    """

    def __init__(
        self,
        message: str,
        sources: tuple[Hashable, ...] = (),
        destinations: tuple[Hashable, ...] = (),
        impurities: tuple[str, ...] = (),
        routes: tuple[tuple[Hashable, ...], ...] = (),
        shortfall: float = 0.0,
        certificate: Certificate | None = None,
        _sites: tuple[Sites, Sites] | None = None,
        totals: tuple[str, ...] = (),
    ) -> None:
        super().__init__(message)
        self.sources = sources
        self.destinations = destinations
        self.impurities = impurities
        self.routes = routes
        self.totals = totals
        self.shortfall = shortfall
        self.certificate = certificate
        self._sites = _sites  # all the sources and destinations, in the order of the certificate


class TimeLimitError(FttpiError):
    """Time ran out before any feasible plan. No plan has a bottleneck ratio below `lower_bound`."""

    def __init__(self, message: str, lower_bound: float = 0.0) -> None:
        super().__init__(message)
        self.lower_bound = lower_bound


class NumericalError(FttpiError):
    """An answer failed its own check, and the attempt to recover failed too."""
