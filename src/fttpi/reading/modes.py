"""From a mode's name to its code in a list of routes."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any

from fttpi.model.errors import InputError
from fttpi.reading.labels import as_text, is_blank
from fttpi.reading.suggestions import suggestion


def mode_code(modes: tuple[Hashable, ...], name: Any, where: str) -> int:
    """By the name itself, or else by its text."""
    name = None if is_blank(name) else name
    if name in modes:
        return modes.index(name)
    alike = [code for code, mode in enumerate(modes) if as_text(mode) == as_text(name)]
    if len(alike) != 1:
        raise InputError(f"{where} has the mode {name!r:.60}, which the problem lacks.{suggestion(name, modes)}")
    return alike[0]
