"""Find whether a station has a bias, since when, and what it depends on.

With the station at its place in the frame, a residual is its range bias, less its displacement along the line of
sight, less its time bias times the range rate. Those five numbers are fitted to each station's points. What the
stations have in common, mostly the scale of the network, is then set apart.
"""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from slrpipe.core.arrays import Flags, Floats, Integers
from slrpipe.core.robust import MAD_TO_SIGMA, MEDIAN_ERROR
from slrpipe.report.clustered_fit import ClusteredEstimate, clustered_fit, clustered_mean, tame
from slrpipe.report.history import LEAST_FOR_NETWORK, History, last_year
from slrpipe.report.points import has_points, read_points
from slrpipe.report.short_arrays import median, places_by

LEAST_BIAS_MM, LEAST_EFFECT_MM, LEAST_TIME_BIAS_US = 5.0, 2.0, 1.0
"""Anything smaller is not worth a verdict, however well it is known."""
LEAST_POINTS, LEAST_CLUSTERS = 30, 6
TERMS = ("bias", "up", "north", "east", "time_bias")
_LOW_DEG = 30
_COLUMNS = (
    *(
        "week",
        "epoch",
        "station",
        "satellite",
        "pass_start",
        "reason",
        "frame_residual_mm",
        "known_range_bias_mm",
    ),
    *("azimuth_deg", "elevation_deg", "range_rate_m_s", "sun_elevation_deg"),
    *("wavelength_nm", "detector", "return_rate_percent", "calibration_mm"),
)


class Contrast(NamedTuple):
    """A contrast tells how much longer the ranges are under one condition than under the others."""

    subject: str
    condition: str
    points: int
    size: ClusteredEstimate


def _design(points: pd.DataFrame) -> Floats:
    """Return a column for each of the `TERMS`, which are in mm and µs."""
    azimuth, elevation = (np.radians(points[name].to_numpy()) for name in ("azimuth_deg", "elevation_deg"))
    towards = np.sin(elevation), np.cos(elevation) * np.cos(azimuth), np.cos(elevation) * np.sin(azimuth)
    return np.column_stack(
        [np.ones(len(points)), *np.negative(towards), -1e-3 * points["range_rate_m_s"].to_numpy()]
    )


def clusters_of(pass_starts: ArrayLike) -> Integers:
    """Number each point's cluster: weeks if there are enough of them, or else days, or else passes."""
    seconds = np.asarray(pass_starts).astype("datetime64[s]").astype(np.int64)
    days = seconds // 86_400
    weeks = (days + 4) // 7  # from Sunday
    return next((each for each in (weeks, days) if len(np.unique(each)) >= LEAST_CLUSTERS), seconds)


def _conditions(points: pd.DataFrame) -> Iterator[tuple[str, str, Flags, Flags]]:
    """Yield for each subject a condition, the points that meet it, and those of which that is known."""
    every, weeks = np.full(len(points), True), points["week"].to_numpy()
    halfway = (distinct := np.unique(weeks))[len(distinct) // 2]
    yield "time", f"from {np.datetime_as_string(halfway, 'D')} on", weeks >= halfway, every
    yield "elevation", f"below {_LOW_DEG}° of elevation", points["elevation_deg"].to_numpy() < _LOW_DEG, every
    yield "day and night", "by day", points["sun_elevation_deg"].to_numpy() > 0, every
    for subject, column, unit in (
        ("return rate", "return_rate_percent", "%"),
        ("calibration", "calibration_mm", " mm"),
    ):
        values = points[column].to_numpy()
        if (known := np.isfinite(values)).any():
            middle = median(values[known])
            yield subject, f"with a {subject} above {middle:,.1f}{unit}", values > middle, known
    for subject, values, pattern in (
        ("satellite", points["satellite"].to_numpy(), "to {}"),
        ("wavelength", points["wavelength_nm"].to_numpy().round(), "at {:.0f} nm"),
        ("detector", points["detector"].to_numpy(object), "with the detector {}"),
    ):
        known = pd.notna(values) & (values != "")
        counts = Counter(values[known].tolist())
        for rarer in sorted(counts, key=lambda value: (-counts[value], value))[1:2]:
            yield subject, pattern.format(rarer), values == rarer, known


@dataclass
class StationFit:
    """A fit holds one station's bias, position and time bias. They still hold what the whole network shares."""

    points: pd.DataFrame
    """They are those of all satellites, over the whole span."""
    fitted: Flags
    """These are those in the fit: to the satellites that judge, since the last jump, and not wild."""
    estimates: dict[str, ClusteredEstimate]
    """There is one for each of the `TERMS`."""
    jump: pd.Series | None
    """This is the row of `History.jumps` from which the fit starts."""

    @classmethod
    def of(cls, points: pd.DataFrame, judges: list[str], jumps: pd.DataFrame) -> "StationFit | None":
        """Fit a station, or return None with too few points or passes. A jump is passed over if too few follow it."""
        design, values = _design(points), points.frame_residual_mm.to_numpy()
        later = jumps[(jumps.week > points.week.min()) & jumps.quantity.isin(["range bias", "up"])]
        for jump in [*(row for _, row in later.iterrows()), None]:
            fitted = np.array(points.satellite.isin(judges) & (jump is None or points.week >= jump.week))
            if fitted.sum() >= LEAST_POINTS:
                fitted[fitted] = tame(design[fitted], values[fitted])
                estimates = clustered_fit(
                    design[fitted], values[fitted], clusters_of(points["pass_start"].to_numpy()[fitted])
                )
                if estimates[0].clusters >= LEAST_CLUSTERS and np.isfinite(estimates[0].sigma):
                    return cls(points, fitted, dict(zip(TERMS, estimates, strict=True)), jump)
        return None

    @cached_property
    def left(self) -> pd.Series:
        """Return what the fit leaves of each point's residual."""
        return self.points.frame_residual_mm - _design(self.points) @ [
            each.value for each in self.estimates.values()
        ]

    @cached_property
    def known_bias(self) -> float:
        """Return what the Data Handling File has already taken off, in the mean."""
        return float(self.points.known_range_bias_mm[self.fitted].mean())

    @cached_property
    def recent(self) -> dict[str, Integers]:
        """Return by satellite the places of the points from the fit's first window on."""
        weeks = self.points["week"].to_numpy()
        rows = np.flatnonzero(weeks >= weeks[self.fitted].min())
        return {
            name: rows[own]
            for name, own in sorted(places_by(self.points["satellite"].to_numpy()[rows]).items())
        }

    @cached_property
    def by_satellite(self) -> dict[str, ClusteredEstimate]:
        """Return the bias to each satellite with the fitted position held, after the known bias is taken off."""
        biases, starts = (
            self.left.to_numpy() + self.estimates["bias"].value,
            self.points["pass_start"].to_numpy(),
        )
        return {
            name: clustered_mean(biases[rows], clusters_of(starts[rows]))
            for name, rows in self.recent.items()
        }

    @cached_property
    def contrasts(self) -> list[Contrast]:
        """Fit each contrast beside the five terms. A subject is left out if the station's points cannot test it."""
        points, found = self.points[self.fitted], []
        design, values, clusters = (
            _design(points),
            points.frame_residual_mm.to_numpy(),
            clusters_of(points.pass_start),
        )
        for subject, condition, meets, known in _conditions(points):
            sides = [meets & known, ~meets & known]
            if min(side.sum() for side in sides) >= LEAST_POINTS / 2:
                size = clustered_fit(np.c_[design, sides[0]][known], values[known], clusters[known])[-1]
                # A side that lies in a few clusters has only their degrees of freedom.
                fewest = min(len(np.unique(clusters[side])) for side in sides)
                if np.isfinite(size.sigma):
                    found.append(
                        Contrast(
                            subject,
                            condition,
                            sides[0].sum(),
                            ClusteredEstimate(size.value, size.sigma, fewest),
                        )
                    )
        return found


@dataclass
class Diagnoses:
    """These are the fits of all stations over some windows, and what they have in common."""

    history: History
    weeks: pd.Series

    @classmethod
    def of_last_year(cls, history: History, weeks: pd.Series) -> "Diagnoses":
        return cls(history, last_year(weeks))

    @cached_property
    def fits(self) -> dict[str, StationFit]:
        """Return the fits by pad. A station that lost most of its points is judged on all that could be modelled."""
        run, fits = self.history.run, {}
        weeks = self.weeks[self.weeks.isin(run.solved.week)]
        if weeks.empty or not has_points(run):
            return {}
        points = read_points(run, weeks, _COLUMNS).dropna(subset="frame_residual_mm")
        points = points.drop_duplicates(["epoch", "station", "satellite"])  # where windows overlap
        used, jumps = points.reason == "", self.history.jumps
        for pad, own in points[used | (used.groupby(points.station).transform("mean") < 0.5)].groupby(
            "station"
        ):
            if fit := StationFit.of(own, self.history.judges, jumps[jumps.station == pad]):
                fits[str(pad)] = fit
        return fits

    def _shared(self, values: list[float]) -> float:
        return float(np.median(values)) if len(values) >= LEAST_FOR_NETWORK else 0.0

    def network(self, term: str) -> ClusteredEstimate:
        """Return the stations' median of one of the `TERMS`, with the error that their scatter gives it."""
        values = np.array([fit.estimates[term].value for fit in self.fits.values()])
        sigma = MEDIAN_ERROR * MAD_TO_SIGMA * median(abs(values - median(values))) / np.sqrt(len(values))
        return ClusteredEstimate(self._shared(values.tolist()), float(sigma), len(values))

    @cached_property
    def shared(self) -> dict[str, float]:
        """Return the stations' median bias and height. With too few stations, nothing is taken as shared."""
        return {term: self.network(term).value for term in ("bias", "up")}

    @cached_property
    def shared_by_satellite(self) -> dict[str, float]:
        """Return the stations' median bias to each satellite, such as an error of its centre-of-mass correction."""
        biases = [fit.by_satellite for fit in self.fits.values()]
        return {
            name: self.shared["bias"]
            if name in self.history.judges
            else self._shared([each[name].value for each in biases if name in each])
            for name in {name for each in biases for name in each}
        }

    def own(self, pad: str, term: str) -> ClusteredEstimate:
        """Return a station's estimate, less what the network shares."""
        return self.fits[pad].estimates[term].plus(-self.shared.get(term, 0.0))

    def whole_bias(self, pad: str) -> ClusteredEstimate:
        """Return the bias of the ranges as the station sends them, and so with the known bias."""
        return self.own(pad, "bias").plus(self.fits[pad].known_bias)

    def is_biased(self, pad: str) -> bool:
        """Tell whether a station is biased, as its ranges are sent, or after their correction."""
        return any(bias.exceeds(LEAST_BIAS_MM) for bias in (self.whole_bias(pad), self.own(pad, "bias")))
