"""Gather each station's weekly position, bias and precision, and the jumps in them."""

from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd

from slrpipe.core.robust import MAD_TO_SIGMA, MEDIAN_ERROR
from slrpipe.core.second_process import Start
from slrpipe.report.doubts import doubts_of
from slrpipe.report.results import Run, as_text
from slrpipe.timeseries.station_history import find_jumps

LEAST_JUMP_MM = 10.0
LEAST_FOR_NETWORK = 5
"""With fewer stations, their median says nothing of what the network shares."""
_LAGEOS = ("lageos1", "lageos2")
QUANTITIES = {"north_mm": "north", "east_mm": "east", "up_mm": "up", "range_bias_mm": "range bias"}
DAILY_PARTS = {
    "daily_bias": "station_bias",
    "daily_zenith_delay": "zenith_delay",
    "daily_troposphere_gradients": "troposphere_gradients",
}
"""These are the errors of a station that change by the day, each with the lasting one to which it adds."""
_LEAST_PASSES = 3
_PASSES = ["station", "week"]
_PARAMETER = ["name", "component", "unit", "owner", "week"]
LONGEST_SPAN = pd.Timedelta(days=365)
"""This is the span of a station's verdict, unless another is asked for."""


def _in_order_of_windows(parts: list[pd.DataFrame]) -> pd.DataFrame:
    rows = pd.concat([part for part in parts if len(part)] or parts[-1:])
    return rows.sort_values("week", kind="stable", ignore_index=True)


def last_year(weeks: pd.Series) -> pd.Series:
    return weeks[weeks > weeks.max() - LONGEST_SPAN]


def _read_parameters(run: Run, weeks: pd.Series | None = None) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return `History.parameters`, and the rows of the `DAILY_PARTS` in some windows, or in the last year."""
    means, days, weeks = [], [], last_year(run["weeks"].week) if weeks is None else weeks
    for rows in run.parameters_in_parts():
        daily = rows.name.isin(DAILY_PARTS)
        states = (rows.name == "orbit") & (rows.apriori.isna() | rows.sigma.isna())
        by_window = rows[~states & ~daily].groupby(_PARAMETER, sort=False, observed=True, dropna=False)
        means.append(as_text(by_window.agg(value=("value", "mean"), sigma=("sigma", "median")).reset_index()))
        days.append(as_text(rows[daily & rows.week.isin(weeks)]))
    return _in_order_of_windows(means), _in_order_of_windows(days)


class History:
    """This is the history of a run's stations. `start` may set about reading the parameters, which takes longest."""

    def __init__(self, run: Run, start: Start = partial) -> None:
        self.run, self._await_parameters = run, start(_read_parameters, run)

    @cached_property
    def names(self) -> dict[str, str]:
        """Pad and name, for every station that was read."""
        known = self.run["stations"].groupby("station")["name"].last()
        return {
            pad: f"{pad} {known.get(pad, '')}".strip()
            for pad in sorted(self.run["residuals"].station.unique())
        }

    @cached_property
    def judges(self) -> list[str]:
        """Return the satellites that judge a station: LAGEOS if it is there, since other orbits add their errors."""
        satellites = self.run["arcs"].satellite.unique().tolist()
        return [name for name in satellites if name in _LAGEOS] or satellites

    @property
    def judged_on(self) -> str:
        return "LAGEOS" if self.judges[0] in _LAGEOS else "all satellites"

    @cached_property
    def doubts(self) -> pd.DataFrame:
        return doubts_of(self.run)

    @cached_property
    def biases(self) -> pd.DataFrame:
        """Return the medians over each window's passes.

        The range bias is less `shared_mm`, the median of all stations'.
        """
        columns = ["range_bias_mm", "time_bias_us", "precision_mm"]
        passes = self.run["passes"].loc[self.run["passes"].satellite.isin(self.judges), [*_PASSES, *columns]]
        by_week = passes.groupby(_PASSES)
        weekly = by_week[columns].median()
        network = weekly.range_bias_mm.groupby("week")
        shared = network.transform("median").where(network.transform("count") >= LEAST_FOR_NETWORK)
        weekly = weekly.assign(shared_mm=shared, range_bias_mm=weekly.range_bias_mm - shared.fillna(0))
        distance = (passes.range_bias_mm - by_week.range_bias_mm.transform("median")).abs()
        count = by_week.range_bias_mm.count()
        of_station = distance[by_week.range_bias_mm.transform("count") > 2].groupby(passes.station).median()
        scatter = MAD_TO_SIGMA * of_station.reindex(weekly.index, level="station")
        # A station that stands beside its place in the frame has an offset that changes with the passes that it gets.
        places = self.run["stations"].groupby("station")[["north_mm", "east_mm"]].median()
        aside = ((places**2).sum(axis=1) ** 0.5).reindex(weekly.index, level="station").fillna(0)
        sigma = np.hypot(MEDIAN_ERROR * scatter / np.sqrt(count), aside / 2)
        return weekly.assign(sigma_range_bias_mm=sigma).reset_index()

    @cached_property
    def time_biases(self) -> dict[Any, float]:
        """Return the time biases of `biases`, by pad and window."""
        return self.biases.set_index(_PASSES).time_bias_us.to_dict()

    @cached_property
    def _parameters_and_days(self) -> tuple[pd.DataFrame, pd.DataFrame]:
        return self._await_parameters()

    @property
    def parameters(self) -> pd.DataFrame:
        """Return each window's mean of parameters.csv, without the daily parts of the stations' errors.

        States are left out too: they tell where a satellite was, and no more.
        """
        return self._parameters_and_days[0]

    def daily_errors(self, weeks: pd.Series) -> pd.DataFrame:
        """Return the `DAILY_PARTS` in some windows, each added to its lasting part and under that one's name."""
        keys, is_recent = (
            ["week", "name", "owner", "component"],
            weeks.isin(last_year(self.run["weeks"].week)).all(),
        )
        days = (self._parameters_and_days if is_recent else _read_parameters(self.run, weeks))[1]
        days, means = (rows[rows.week.isin(weeks)] for rows in (days, self.parameters))
        days = days.assign(name=days.name.map(DAILY_PARTS))
        lasting = means.set_index(keys).value.reindex(pd.MultiIndex.from_frame(days[keys]))
        return days.assign(value=days.value + lasting.fillna(0).to_numpy())

    @cached_property
    def jumps(self) -> pd.DataFrame:
        """Find the stations' jumps.

        Positions from a pass or two are left out: a run of those can be metres off, and all to one side.
        """
        rows, stations = [], self.run["stations"]
        passes = self.run["passes"].loc[self.run["passes"].points_used > 0, _PASSES].groupby(_PASSES).size()
        counts = passes.reindex(pd.MultiIndex.from_frame(stations[_PASSES])).to_numpy()
        for column, quantity in QUANTITIES.items():
            table = self.biases if quantity == "range bias" else stations[counts >= _LEAST_PASSES]
            for station, weeks in table[[*_PASSES, column, f"sigma_{column}"]].groupby("station"):
                found = find_jumps(
                    weeks[column].to_numpy(), weeks[f"sigma_{column}"].to_numpy(), LEAST_JUMP_MM
                )
                rows += [(station, weeks.week.iloc[j.index], quantity, j.size, j.sigma) for j in found]
        jumps = pd.DataFrame(rows, columns=["station", "week", "quantity", "jump_mm", "sigma_jump_mm"])
        return jumps.sort_values(["week", "station"], ascending=[False, True])
