"""Write the main tables of all weeks as one netCDF file."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np

from slrpipe.core.version import SOFTWARE
from slrpipe.estimation.columns import COLUMNS, TEXT_COLUMNS
from slrpipe.formats.atomic import atomic_path
from slrpipe.formats.store import FORMAT_VERSION

Cells = Mapping[str, list[str]]
"""It holds a table's columns, as the text of its CSV file."""
_NUMBERS = {"": "nan", "true": "1", "false": "0"}
_DIMENSIONS = {
    "weeks": "week",
    "erp": "epoch",
    "arcs": "arc",
    "gravity": "coefficient",
    "stations": "position",
}
"""These are the tables of the netCDF file. Those by week and by day keep their columns' names; the others get a prefix.
"""
_UNITS = {"mm": "mm", "m": "m", "mas": "milliarcsecond", "ms": "ms", "ppb": "1e-9", "deg": "degree"}


def _write_variable(file: netCDF4.Dataset, name: str, dimension: str, column: str, cells: list[str]) -> Any:
    if column in TEXT_COLUMNS:
        variable = file.createVariable(name, str, dimension)
        variable[:] = np.array(cells, dtype=object)
    elif column in ("week", "epoch", "start", "end"):
        variable = file.createVariable(name, "i8", dimension)
        variable.setncatts(
            {"units": "seconds since 1970-01-01", "calendar": "standard", "standard_name": "time"}
        )
        variable[:] = np.array(cells, dtype="datetime64[s]").astype(np.int64)
    else:
        variable = file.createVariable(name, "f8", dimension, fill_value=np.nan)
        variable.units = _UNITS.get(column.rpartition("_")[2], "1")
        variable[:] = np.fromiter(map(float, map(_NUMBERS.get, cells, cells)), float, len(cells))
    return variable


def write_series_netcdf(path: Path, cells_of: Callable[[str], Cells], provenance: str) -> None:
    """Write the file. `cells_of` gives a table by its name."""
    with atomic_path(path) as draft, netCDF4.Dataset(draft, "w") as file:
        file.setncatts({"Conventions": "CF-1.10", "title": "Weekly SLR solutions", "source": SOFTWARE})
        file.setncatts({"slrpipe_kind": "series", "format_version": FORMAT_VERSION, "provenance": provenance})
        for table, dimension in _DIMENSIONS.items():
            columns = cells_of(table)
            file.createDimension(dimension, len(columns["week"]))
            for column, cells in columns.items():
                keeps_name = table == "weeks" or (table == "erp" and column not in ("week", "warning"))
                variable = _write_variable(
                    file, column if keeps_name else f"{table}_{column}", dimension, column, cells
                )
                variable.long_name = COLUMNS[table][column]
