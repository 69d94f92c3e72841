"""What is put into simulated ranges comes out again."""

from dataclasses import replace
from datetime import date

import numpy as np
import pytest

from slrpipe.core.constants import C
from slrpipe.core.intervals import Interval
from slrpipe.estimation.settings import up_to
from slrpipe.models.loader import ModelLoader
from slrpipe.simulate.ranges import NETWORK, Truth, simulate_week
from tests.archive import eras
from tests.cases import WINDOW, fit, plan_of, solve, tables

SHIFTS = {"7825": (0.04, -0.05, 0.06), "7501": (-0.07, 0.03, 0.02)}
GEOCENTRE = (0.004, -0.006, 0.009)
STATION_ERRORS = (
    *("station_bias", "daily_bias", "zenith_delay", "daily_zenith_delay"),
    *("troposphere_gradients", "daily_troposphere_gradients", "station_clock"),
)
BUSY = {name: max(share, 0.4) for name, share in NETWORK.items()}


def kit_plan(kit, **overrides):
    return plan_of("validation/lageos.yaml", kit, **overrides)


def simulated(plan, truth):
    tasks = plan.solutions["default"].arcs
    return [simulate_week(ModelLoader(plan.data, task.models), task.physics, WINDOW, truth) for task in tasks]


def arcs_of(plan, ranges):
    return [fit(plan, task, some) for task, some in zip(plan.solutions["default"].arcs, ranges, strict=True)]


def column(rows, pattern, names):
    return np.array([[row[pattern.format(name)] for name in names] for row in rows])


@pytest.mark.parametrize("rotation", ["constant", "linear"])
def test_noise_free_ranges_give_back_stations_geocentre_pole_and_c20(kit, rotation):
    plan = kit_plan(kit, stack={"rotation": rotation})
    truth = Truth(SHIFTS, lambda epoch: GEOCENTRE, (0.5, -0.3), {(0, 2, 0): 2e-10}, network=BUSY)
    found = tables(plan, arcs_of(plan, simulated(plan, truth)))
    week, tenth_of_a_millimetre = found["weeks"][0], 0.1
    assert week["points_used"] == week["points_read"]
    assert column([week], "geocentre_{}_mm", "xyz")[0] == pytest.approx(
        1e3 * np.array(GEOCENTRE), abs=tenth_of_a_millimetre
    )
    for row in found["stations"]:
        offset = np.linalg.norm(column([row], "{}_mm", ("north", "east", "up")))
        assert offset == pytest.approx(
            1e3 * np.linalg.norm(SHIFTS.get(row["station"], 0)), abs=tenth_of_a_millimetre
        )
    pole = column(found["erp"], "{}_minus_c04_mas", ("xp", "yp"))
    assert pole == pytest.approx(np.tile(truth.pole_mas, (7, 1)), abs=tenth_of_a_millimetre / 30.9)
    c20 = found["gravity"][0]
    assert c20["c"] - c20["apriori_c"] == pytest.approx(2e-10, abs=tenth_of_a_millimetre / 6.378e9)


def test_formal_errors_match_the_scatter_and_station_noise_is_recovered(kit):
    """The noise is white, so the model must expect no other errors of the stations."""
    plan, rng = kit_plan(kit), np.random.default_rng(1)
    task = plan.solutions["default"]
    plan.solutions["default"] = replace(task, additions=replace(task.additions, without=STATION_ERRORS))
    noise = {name: (0.003, 0.006, 0.012)[k % 3] for k, name in enumerate(BUSY)}
    arcs, scores, ratios = arcs_of(plan, simulated(plan, Truth(network=BUSY))), [], []
    for _ in range(12):
        noisy = []
        for arc in arcs:
            sigma = np.array([noise[name] for name in arc.points.station])
            points = replace(arc.points, residual=arc.points.residual + sigma * rng.normal(size=len(sigma)))
            noisy.append(replace(arc, points=points))
        _, stacked, solved = solve(plan, noisy)
        wanted = [p for p in solved.frame.parameters if p.kind in ("station", "geocentre", "rotation")]
        at = solved.frame.places(wanted)
        scores += list(solved.frame.correction[at] / solved.frame.sigmas[at])
        ratios += [sigma / noise[group[:4]] for group, sigma in stacked.sigmas.items()]
    assert np.std(scores) == pytest.approx(1, abs=0.12)
    assert np.median(ratios) == pytest.approx(1, abs=0.1)


def test_each_bias_stays_with_its_station_when_another_has_no_data(kit):
    plan = kit_plan(kit, stack={"range_biases": "all", "time_biases": "all"})
    ranges = []
    for some in simulated(plan, Truth(network=BUSY)):
        some = some[some.station != "7105"]
        late = np.where(some.station == "7839", 2000, 0).astype("timedelta64[ns]")
        long = 2 * 0.015 / C * (some.station == "7110")
        ranges.append(replace(some, time_of_flight=some.time_of_flight + long, epoch=some.epoch + late))
    rows = tables(plan, arcs_of(plan, ranges))["residuals"]
    assert "7105" not in {row["station"] for row in rows}
    common = 2 / len({row["station"] for row in rows})  # the clocks' mean is not observable
    for row in rows:
        assert row["range_bias_mm"] == pytest.approx(15 * (row["station"] == "7110"), abs=0.1)
        assert row["time_bias_us"] == pytest.approx(2 * (row["station"] == "7839") - common, abs=0.05)


def test_a_degree_five_field_is_recovered_within_its_errors(kit):
    plan = kit_plan(kit, satellites=["lageos1", "lageos2", "lares", "starlette", "stella", "ajisai"])
    rng = np.random.default_rng(5)
    field = {index: 1e-10 * rng.normal() for index in up_to(5)}
    _, _, solved = solve(
        plan, arcs_of(plan, simulated(plan, Truth(coefficients=field, noise=0.005, network=BUSY)))
    )
    gravity = solved.gravity
    injected = np.array(
        [
            field.get(("CS".index(p.component[0]), *map(int, p.component[1:].split(","))), 0)
            for p in gravity.parameters
        ]
    )
    scores = (gravity.correction - injected) / gravity.sigmas
    assert len(scores) == 34
    assert np.median(gravity.sigmas) < 2e-11
    assert abs(scores).max() < 3.5


def hostile_arcs(kit, folder, names, sunday):
    """The arcs of a week of the simulated record, fitted with the default tide model, and the week's true C20."""
    (truth, physics), window = eras.world(kit, folder), Interval.of_days(date.fromisoformat(sunday))
    tides = {"ocean_tides": "models/tides/fes2004_Cnm-Snm.dat"}
    plan = kit_plan(kit, satellites=names, start=sunday, end=sunday, models=tides)
    tasks = plan.solutions["default"].arcs
    arcs = [fit(plan, task, truth.ranges(physics[task.satellite.name], window), sunday) for task in tasks]
    return plan, arcs, truth.c20(window.middle)


def test_a_station_with_two_gross_passes_of_four_gets_no_position_of_its_own(kit, tmp_path):
    _, (arc,), _ = hostile_arcs(kit, tmp_path, ["stella"], "2024-12-08")
    assert abs(arc.points.residual[arc.points.station == "7825"]).max() > 700
    assert abs(arc.points.residual[arc.points.used]).max() < 0.5
    assert arc.points.used.mean() > 0.85


def test_the_error_of_c20_allows_for_the_tidal_aliases_of_low_orbits(kit, tmp_path):
    """In this week the aliases add up as in no other of three decades."""
    names = ["lageos1", "lageos2", "starlette", "stella", "ajisai", "larets"]
    plan, arcs, true = hostile_arcs(kit, tmp_path, names, "2008-12-21")
    (week,) = tables(plan, arcs)["weeks"]
    assert 2 < abs(week["j2"] + 5**0.5 * true) / week["sigma_j2"] < 4
