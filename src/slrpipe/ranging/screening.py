"""Judge which ranges of an arc to trust, on the linear model of a robust fit.

Every station may move a little and have a small bias, so that the errors of the frame cost no data.
A station that is far off gets its own position, bias, clock and zenith delay before it is given up.
"""

from dataclasses import dataclass

import numpy as np

from slrpipe.core.arrays import Flags, Floats, Integers, Strings, Vectors, rows_by_value
from slrpipe.core.parameters import Kind, Parameter
from slrpipe.core.robust import MAD_TO_SIGMA, robust_sigma
from slrpipe.formats.columns import Columns
from slrpipe.normals.equations import NormalEquations, stack
from slrpipe.ranging.orbit_fit import RANGE_SIGMA, robust_correction
from slrpipe.ranging.settings import ScreeningSettings

_PARTS = {"x": 0.02, "y": 0.02, "z": 0.02, "bias": 0.02, "clock": 0.01, "zenith": 0.005}
"""This is what a trusted station may have, in metres. A clock counts by its effect at the range rate `_SPEED`."""
_FREE_SIGMA, _SPEED = 100.0, 2000.0
_PASSES_TO_PLACE, _POINTS_TO_PLACE = 3, 10
_ROUNDS, _GROSS = 20, 4.0


@dataclass(frozen=True, eq=False)
class ScreenedRanges(Columns):
    """There is one row per range."""

    station: Strings
    pass_number: Integers
    residual: Floats
    orbit_design: Floats
    line_of_sight: Vectors
    elevation: Floats
    range_rate: Floats


def _with_stations(
    evidence: ScreenedRanges, orbit_prior: NormalEquations, free: Flags
) -> tuple[Floats, NormalEquations]:
    names, which = np.unique(evidence.station, return_inverse=True)
    mapping = 1 / np.sin(evidence.elevation).clip(0.05)
    own = np.column_stack(
        [-evidence.line_of_sight, np.ones(len(which)), evidence.range_rate / _SPEED, mapping]
    )
    columns = np.zeros((len(which), len(names), len(_PARTS)))
    columns[np.arange(len(which)), which] = own
    parameters = tuple(Parameter(Kind.STATION, name, part) for name in names for part in _PARTS)
    weights = np.where(free[:, None], _FREE_SIGMA, list(_PARTS.values())).ravel() ** -2
    zeros = np.zeros(len(parameters))
    prior = stack([orbit_prior, NormalEquations(parameters, zeros, np.diag(weights), zeros, 0.0, len(zeros))])
    return np.hstack([evidence.orbit_design, columns.reshape(len(which), -1)]), prior


def screen(
    evidence: ScreenedRanges, orbit_prior: NormalEquations, settings: ScreeningSettings
) -> tuple[Strings, Flags]:
    """Return for each range the reason to reject it, or none; and whether its station needs its own position."""
    which = np.unique(evidence.station, return_inverse=True)[1]
    members = list(rows_by_value(which).values())
    scale = max(robust_sigma(evidence.residual), RANGE_SIGMA)
    far = max(settings.residual_limit_mm / 1000, 4 * scale)
    free = np.array([robust_sigma(evidence.residual[mine]) > MAD_TO_SIGMA * far for mine in members])
    # One that has too few passes to be placed may still have good ones, and is judged like the rest.
    free &= [_can_be_placed(evidence.pass_number[mine]) for mine in members]
    design, prior = _with_stations(evidence, orbit_prior, free)

    standing = np.full(len(which), "", dtype=object)
    standing[evidence.elevation < np.radians(settings.least_elevation_deg)] = "too low"
    used = standing == ""
    for round_ in range(_ROUNDS):
        correction = robust_correction(design[used], evidence.residual[used], prior, 0 if round_ else 12)
        left = evidence.residual - design @ correction
        scale = robust_sigma(left[standing == ""])
        limit = max(settings.residual_limit_mm / 1000, 4 * scale)
        reasons = np.where((standing == "") & (abs(left) > limit), "outlier", standing)
        stands, good, allowed = (
            standing == "",
            reasons == "",
            max(settings.scatter_limit_mm / 1000, 4 * scale),
        )
        for mine, is_free in zip(members, free, strict=True):
            if len(candidates := mine[stands[mine]]):
                passes = evidence.pass_number[candidates]
                scatter = _scatter(left[candidates] / allowed, passes, good[candidates])
                standing[candidates] = _verdict(scatter, passes, good[candidates], is_free, settings)
        reasons = np.where(standing == "", reasons, standing)
        settled, used = round_ and np.array_equal(used, reasons == ""), reasons == ""
        if settled or not used.any():
            break
    return reasons.astype(str), free[which]


def _scatter(left: Floats, pass_numbers: Integers, good: Flags) -> float:
    """Return the scatter of one station's residuals, which are in units of the scatter allowed.

    A pass that is wrong as a whole, or a point that is grossly wrong, says nothing about the others, unless most are.
    """
    sound = np.bincount(pass_numbers, good) > 0
    if 2 * np.count_nonzero(sound) >= np.count_nonzero(np.bincount(pass_numbers)):
        left = left[sound[pass_numbers]]
    near = abs(left) < _GROSS
    return robust_sigma(left[near] if 2 * np.count_nonzero(near) >= len(near) else left)


def _can_be_placed(pass_numbers: Integers) -> bool:
    return len(pass_numbers) >= _POINTS_TO_PLACE and len(set(pass_numbers.tolist())) >= _PASSES_TO_PLACE


def _verdict(
    scatter_over_limit: float, passes: Integers, good: Flags, is_free: bool, settings: ScreeningSettings
) -> str:
    """Tell why a whole station goes, or nothing.

    Six free parameters can fit a few points of several bad passes by chance, so they must explain half of all.
    """
    good_passes = passes[good]
    if is_free and (good.mean() < 0.5 or not _can_be_placed(good_passes)):
        return "station does not fit"
    if scatter_over_limit > 1:
        return "station scatters"
    return "station has too few points" if 0 < len(good_passes) < settings.least_points else ""
