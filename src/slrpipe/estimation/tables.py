"""Make a week's rows of the output tables."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from functools import partial

import numpy as np

from slrpipe.core.arrays import root_mean_square
from slrpipe.core.timescales import ONE_DAY
from slrpipe.estimation import comparison, residuals
from slrpipe.estimation.comparison import Row
from slrpipe.estimation.observation_equations import ObservationEquations
from slrpipe.estimation.parameter_table import parameter_rows
from slrpipe.estimation.results import SolvedWeek
from slrpipe.estimation.stacking import Stacked
from slrpipe.estimation.warnings import Warnings, arc_doubts
from slrpipe.ranging.arc import FittedArc


def _with_both_errors(rows_of: Callable[[SolvedWeek], Iterable[Row]], solved: SolvedWeek) -> list[Row]:
    """Return rows whose `sigma_` columns hold the errors to expect, with the formal ones beside them."""
    return [
        row | {f"formal_{name}": value for name, value in formal.items() if name.startswith("sigma")}
        for row, formal in zip(rows_of(solved.expected), rows_of(solved), strict=True)
    ]


def _arc_tables(arc: FittedArc, stacked: Stacked | None, solved: SolvedWeek | None) -> dict[str, list[Row]]:
    name, used = arc.satellite, arc.points.used
    left = solved.residuals.get(name) if solved else None
    final = residuals.all_points(arc, left)
    at_frame = residuals.all_points(arc, solved.frame_residuals.get(name) if solved else None)
    weights = (
        residuals.all_points(arc, stacked.weights[name])
        if stacked and arc.orbit
        else np.full(len(used), np.nan)
    )
    row = {
        "status": arc.status,
        "reason": arc.reason,
        "points_read": len(used),
        "points_used": int(used.sum()),
    }
    row |= {
        "rms_mm": 1e3 * (root_mean_square(final[used]) if solved else arc.rms),
        "rms_fixed_mm": 1e3 * arc.rms,
    }
    error = solved.orbit_errors.get(name) if solved else None
    row |= {
        "sigma_orbit_mm": error and 1e3 * error,
        "warning": "; ".join([*arc_doubts(arc, error or 0.0, residuals=left), *arc.orbit_doubts]),
    }
    return {
        "arcs": [row],
        "residuals": list(residuals.station_rows(arc, final, weights, solved)),
        "passes": list(residuals.pass_rows(arc, at_frame, error or 0.0)) if len(used) else [],
        "rejected": list(residuals.rejected_rows(arc, final)),
    }


def week_tables(
    arcs: Sequence[FittedArc],
    status: str,
    reason: str,
    result: tuple[ObservationEquations, Stacked, SolvedWeek] | None,
) -> dict[str, list[Row]]:
    """Return a week's rows by table. A week without a solution has rows too, with its status and reason."""
    window, tables = arcs[0].window, defaultdict[str, list[Row]](list)
    _, stacked, solved = result or (None, None, None)
    for arc in arcs:
        for name, rows in _arc_tables(arc, stacked, solved).items():
            tables[name] += [{"satellite": arc.satellite} | row for row in rows]
    summary: Row = {"status": status, "reason": reason, "eop": arcs[0].eop_standing}
    summary |= {name: sum(row[name] for row in tables["arcs"]) for name in ("points_read", "points_used")}
    days: list[Row] = [{"points": 0}] * window.days
    if result is None:
        summary["points_used"] = 0
    else:
        network, _, solved = result
        makers: dict[str, Callable[[ObservationEquations, SolvedWeek], Iterable[Row]]] = {
            "weeks": lambda network, solved: [comparison.week_row(network, solved)],
            "erp": comparison.rotation_rows,
            "stations": comparison.station_rows,
            "gravity": comparison.gravity_rows,
        }
        warnings = Warnings(network, solved)
        for name, maker in makers.items():
            rows = _with_both_errors(partial(maker, network), solved)
            tables[name] = [row | {"warning": warnings.of_window} for row in rows]
        for row in tables["stations"]:
            row["warning"] = "; ".join(filter(None, (warnings.of_station(row["station"]), row["warning"])))
        tables["parameters"] = list(parameter_rows(network, solved.expected))
        summary |= tables["weeks"][0] | {"repairs": warnings.repairs}
        days = tables["erp"]
    noons = np.datetime_as_string(
        window.start + ONE_DAY // 2 + ONE_DAY * np.arange(window.days), "s"
    ).tolist()
    tables["erp"] = [{"epoch": noon} | row for noon, row in zip(noons, days, strict=True)]
    tables["weeks"] = [summary]
    for name in tables.keys() & {"weeks", "arcs", "gravity", "stations"}:
        tables[name] = [{"start": window.first, "end": window.after} | row for row in tables[name]]
    return {name: [{"week": window.first} | row for row in rows] for name, rows in tables.items()}
