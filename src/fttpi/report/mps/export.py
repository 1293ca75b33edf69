"""This module writes a problem's mixed-integer program to a file, in free MPS."""

from __future__ import annotations

import os

from fttpi.model.errors import InputError
from fttpi.model.mixed_integer.formulation import mixed_integer_program
from fttpi.model.network import Network, RouteKey
from fttpi.model.numbers import Numbers
from fttpi.report.markup import FilePath
from fttpi.report.mps.names import ProgramNames
from fttpi.report.mps.text import mps_text


def write_mps(network: Network, path: FilePath, max_ratio: Numbers | None) -> list[RouteKey]:
    """Write the file, and return the keys of the routes whose amounts are its first columns.

    Routes slower than `max_ratio` may carry nothing. The file is not touched until the program is built and named.
    """
    file_name = os.fsdecode(path) if isinstance(path, str | bytes | os.PathLike) else ""
    if not file_name or "\0" in file_name:
        raise InputError(f"path is {path!r:.60}. Write a file name, such as 'model.mps'.")
    program = mixed_integer_program(network, max_ratio)
    names = ProgramNames(network, program)
    row_names, column_names = names.of_rows(), names.of_columns()
    with open(file_name, "w", encoding="ascii", newline="\n") as file:
        file.writelines(mps_text(program, row_names, column_names))
    return [network.route_key(route) for route in program.routes.tolist()]
