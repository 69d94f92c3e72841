"""Read a run's result tables back from its CSV files."""

import json
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from slrpipe.core.errors import FormatError, SlrpipeError
from slrpipe.core.settings import unknown
from slrpipe.estimation.columns import COLUMNS, TEXT_COLUMNS

MID_WEEK = pd.Timedelta(days=3.5)
_ONE_DAY = pd.Timedelta(days=1)
_DATES = ("week", "epoch", "start", "end")
_TEXT_OF_STUDIES = (
    *("variant", "series", "first", "second", "source", "route"),
    *("mission", "case", "note", "reference", "mode"),
)
_TEXT = (*TEXT_COLUMNS, *_TEXT_OF_STUDIES)
_FIRST_TABLES = ("weeks", "arcs", "erp", "gravity", "stations", "residuals", "passes", "rejected", "notes")
"""Every release has written these. Results that are older than another table have no rows in it."""
_ESSENTIAL = ("week", "status", "station", "satellite", "epoch", "points_read", "points_used", "message")
"""A table that lacks one of these is damaged. Any other column may be younger than the results."""
_ROWS_IN_PART = 100_000
_AGAIN = "Delete it and run the workflow again."


def _dates(column: pd.Series) -> Any:
    if column.dtype != "category":
        return pd.to_datetime(column, format="ISO8601")
    distinct = pd.to_datetime(column.cat.categories, format="ISO8601").array
    return distinct.take(column.cat.codes.to_numpy(), allow_fill=True)


def with_dates(rows: pd.DataFrame) -> pd.DataFrame:
    return rows.assign(**{name: _dates(rows[name]) for name in _DATES if name in rows})


def _parts(path: Path, needed: Collection[str], repeated: Collection[str]) -> Iterator[pd.DataFrame]:
    """Read a table in parts, since the dates of a million passes take much memory while they are text.

    The `repeated` columns have few distinct values. Those that are no dates come as categories.
    """
    options: dict[str, Any] = {
        "dtype": dict.fromkeys(_TEXT, str) | dict.fromkeys(repeated, "category"),
        "keep_default_na": False,
        "na_values": [""],
    }
    try:
        with pd.read_csv(path, chunksize=_ROWS_IN_PART, low_memory=False, **options) as parts:
            for part in parts:
                if missing := [column for column in needed if column not in part]:
                    raise FormatError(path, None, f"has no column {missing[0]}. {_AGAIN}")
                yield with_dates(part)
    except ValueError as error:
        raise FormatError(path, None, f"is not a table as slrpipe writes it. {_AGAIN}") from error


def as_text(table: pd.DataFrame) -> pd.DataFrame:
    """Turn categories into text, and every missing name into an empty one."""
    names = table.columns.intersection(list(_TEXT))
    return (
        table.astype(dict.fromkeys(names, object))
        .fillna(dict.fromkeys(names, ""))
        .astype(dict.fromkeys(names, str))
    )


def read_table(path: Path, needed: Collection[str] = ()) -> pd.DataFrame:
    """Read a CSV file. Names stay text, even those that look like numbers, and an empty name is an empty string."""
    table = pd.concat(_parts(path, needed, ["week"]), ignore_index=True)
    return table.fillna(dict.fromkeys(table.columns.intersection(list(_TEXT)), ""))


def _with_numbers(table: pd.DataFrame, name: str) -> pd.DataFrame:
    """Give the columns of numbers their types.

    Counts stay whole numbers, unless they have gaps. Even an empty column gets its type.
    """
    for column in (column for column in COLUMNS[name] if column not in (*_TEXT, *_DATES)):
        try:
            if table[column].dtype.kind != "i":
                table[column] = table[column].astype(bool if column == "core" else float)
        except ValueError:
            raise ValueError(f"has a {column} that is not a number") from None
    return table


def _completed(table: pd.DataFrame, name: str) -> pd.DataFrame:
    """Add the columns that the release which wrote the table did not have. Its errors were formal ones."""
    added: dict[str, Any] = {}
    for column in (column for column in COLUMNS[name] if column not in table):
        if column in ("start", "end") and "week" in table:
            added[column] = table.week + pd.Timedelta(days=7 * (column == "end"))
        else:
            added[column] = "" if column in _TEXT else table.get(column.removeprefix("formal_"), np.nan)
    return table.assign(**added)


def table_of_rows(rows: list[dict[str, Any]], name: str) -> pd.DataFrame:
    """Return rows of an output table, as they would be read from its file."""
    table = with_dates(pd.DataFrame(rows, columns=list(COLUMNS[name])))
    texts = {column: table[column].fillna("").astype(str) for column in TEXT_COLUMNS if column in table}
    return _with_numbers(table.assign(**texts), name)


def variant_folders(results: str | Path, argument: str) -> dict[str, Path]:
    """Return the variants' folders by name. `results` may be a variant's own folder.

    `argument` is how the caller's user writes a name and a value, such as `--{} {}`.
    """
    results = Path(results).expanduser()

    def variants_in(pattern: str) -> list[Path]:
        return sorted(path.parents[1] for path in results.glob(f"{pattern}series/weeks.csv"))

    found = {folder.absolute().name: folder for folder in variants_in("*/") or variants_in("")}
    if not found:
        deeper = dict.fromkeys(argument.format("results", folder.parent) for folder in variants_in("*/*/"))
        advice = (
            f"Try {' or '.join(deeper)}" if deeper else "Give the folder that the config's key results names"
        )
        raise SlrpipeError(f"{results} holds no weekly solutions. {advice}.")
    return found


def variant_folder(results: str | Path, variant: str | None, argument: str) -> Path:
    """Return the named one of the `variant_folders`, or else `default` or the only one."""
    found = variant_folders(results, argument)
    if variant is None and len(found) > 1 and "default" not in found:
        raise SlrpipeError(
            f"Choose a variant, as in {argument.format('variant', next(iter(found)))}: {', '.join(found)}."
        )
    if variant is None:
        return found.get("default") or next(iter(found.values()))
    for name in (name for name in found if name.lower() == variant.strip().lower()):
        return found.get(variant, found[name])
    raise SlrpipeError(unknown("variant", variant, list(found)))


@dataclass
class Run:
    """A run holds one variant's results. `run["weeks"]` is its series/weeks.csv."""

    folder: Path
    _tables: dict[str, pd.DataFrame] = field(default_factory=dict, repr=False)

    def __reduce__(self) -> tuple[type["Run"], tuple[Path]]:
        """Go to another process without the tables, which are read faster than they are sent."""
        return Run, (self.folder,)

    @property
    def name(self) -> str:
        return self.folder.absolute().name

    def __getitem__(self, name: str) -> pd.DataFrame:
        if name not in self._tables:
            path = self.folder / "series" / f"{name}.csv"
            if name not in _FIRST_TABLES and not path.exists():
                return table_of_rows([], name)
            table = read_table(path, [column for column in COLUMNS[name] if column in _ESSENTIAL])
            try:
                self._tables[name] = _with_numbers(_completed(table, name), name)
            except ValueError as error:
                raise FormatError(path, None, f"{error}. {_AGAIN}") from error
        return self._tables[name]

    def parameters_in_parts(self) -> Iterator[pd.DataFrame]:
        """Yield parameters.csv, of which decades have millions of rows. No window is cut in two.

        The parts come in no fixed order, and their names may be categories that need `as_text`.
        """
        path, edges = self.folder / "series/parameters.csv", [table_of_rows([], "parameters")]
        repeated = ["name", "owner", "component", "unit", *_DATES]
        for part in _parts(path, COLUMNS["parameters"], repeated) if path.exists() else ():
            try:
                part = _with_numbers(part, "parameters")
            except ValueError as error:
                raise FormatError(path, None, f"{error}. {_AGAIN}") from error
            at_edge = part.week.isin([*part.week[:1], *part.week[-1:]])
            edges.append(as_text(part[at_edge]))
            yield part[~at_edge]
        yield pd.concat([edge for edge in edges if len(edge)] or edges[:1])

    @cached_property
    def windows(self) -> pd.DataFrame:
        """Return each window's `start`, `middle` and `end`, by its `week`. The end is the first day after it."""
        weeks = self["weeks"]
        start, end = weeks.start, weeks.end
        spans = pd.DataFrame({"start": start, "middle": start + (end - start) / 2, "end": end})
        return spans.set_index(weeks.week)

    @cached_property
    def _weeks_and_middles(self) -> tuple[np.ndarray, np.ndarray]:
        middles = self.windows.middle.sort_index()
        return middles.index.to_numpy(), middles.to_numpy()

    def middles(self, rows: pd.DataFrame) -> pd.Series:
        """Return the middle of each row's window."""
        (weeks, middles), own = self._weeks_and_middles, rows["week"].to_numpy()
        places = np.searchsorted(weeks, own).clip(max=len(weeks) - 1)
        return pd.Series(
            np.where(weeks[places] == own, middles[places], np.datetime64("NaT", "D")), rows.index
        )

    @cached_property
    def period(self) -> str:
        """Return what to call a window."""
        lengths = (self.windows.end - self.windows.start).dt.days
        return "week" if (lengths == 7).all() else "day" if (lengths == 1).all() else "window"

    @cached_property
    def titles(self) -> dict[pd.Timestamp, str]:
        """Return each window's name, by its `week`."""
        name = {"week": "Week of {0:%Y-%m-%d}", "day": "Day {0:%Y-%m-%d}"}
        pattern = name.get(self.period, "Window {0:%Y-%m-%d} to {1:%Y-%m-%d}")
        spans = self.windows[["start", "end"]].itertuples()
        return {week: pattern.format(start, end - _ONE_DAY) for week, start, end in spans}

    @property
    def span(self) -> str:
        """Return the first and the last day."""
        return f"{self.windows.start.min():%Y-%m-%d} to {self.windows.end.max() - _ONE_DAY:%Y-%m-%d}"

    @cached_property
    def kind_of_errors(self) -> str:
        """Tell what the `sigma_` columns hold. Old results have only formal errors."""
        with (self.folder / "series" / "weeks.csv").open(encoding="utf-8") as file:
            return "the errors to expect" if "formal_sigma_" in file.readline() else "formal errors"

    @cached_property
    def solved(self) -> pd.DataFrame:
        """Return the weeks that have a solution."""
        return self["weeks"][self["weeks"].status == "ok"]

    @property
    def in_doubt(self) -> int:
        """Tell how many solved windows have a warning."""
        return int((self.solved.warning != "").sum())

    @cached_property
    def provenance(self) -> dict[str, Any]:
        path = self.folder / "provenance.json"
        try:
            return json.loads(path.read_bytes())
        except ValueError as error:
            raise FormatError(path, None, f"is damaged. {_AGAIN}") from error


def rms(values: pd.Series) -> float:
    return float(np.sqrt((values**2).mean()))


def fit_by(table: pd.DataFrame, keys: str | list[str]) -> pd.DataFrame:
    """Return for each group of rows its points, the share kept, and the RMS over all that were used."""
    counts = table[["points_read", "points_used"]].fillna(0).astype(int)
    sums = table.assign(**counts, squares=table.rms_mm**2 * table.points_used)
    sums = sums.groupby(keys)[["points_read", "points_used", "squares"]].sum()
    return sums[["points_read", "points_used"]].assign(
        kept_percent=100 * sums.points_used / sums.points_read,
        rms_mm=np.sqrt(sums.squares / sums.points_used),
    )


def overall_fit(table: pd.DataFrame) -> pd.Series:
    """Return the same for a whole table, which must have a row."""
    return fit_by(table.assign(whole=0), "whole").iloc[0]
