"""One bad arc, station or file name costs only itself."""

import shutil
from dataclasses import replace

import numpy as np
import pytest

from slrpipe.api import load_table
from slrpipe.core.timescales import as_epochs
from slrpipe.formats.records import as_tree
from slrpipe.formats.store import write_groups
from slrpipe.pipeline.direct import run_directly
from slrpipe.pipeline.stages.weeks import read_weeks, solve_batch, stack_batch
from tests.cases import ROOT, WEEK, plan_of, real_arcs, tables


@pytest.fixture(scope="module")
def arcs():
    return real_arcs(plan_of())


def test_an_arc_that_makes_the_week_singular_is_left_out_with_its_reason(arcs, tmp_path):
    broken = replace(arcs[1], orbit=replace(arcs[1].orbit, direction=0 * arcs[1].orbit.direction))
    task, files = plan_of().solutions["default"], [tmp_path / "1.nc", tmp_path / "2.nc"]
    for path, arc in zip(files, (arcs[0], broken), strict=True):
        write_groups(path, "arcs", [(WEEK, as_tree(arc))])
    stack_batch(task, files, tmp_path / "normals.nc", tmp_path / "evidence.nc")
    solve_batch(task, files, tmp_path / "normals.nc", tmp_path / "solutions.nc")
    (week,) = read_weeks(task, files, tmp_path / "normals.nc", tmp_path / "solutions.nc")
    assert [week.status, *(arc.status for arc in week.arcs)] == ["ok", "ok", "failed"]
    assert "do not determine orbit lageos2" in week.arcs[1].reason


def test_a_poor_arc_is_named_and_does_not_spoil_the_others_weights(arcs):
    noise = 0.5 * np.random.default_rng(0).normal(size=len(arcs[1].points))
    poor = replace(arcs[1], points=replace(arcs[1].points, residual=arcs[1].points.residual + noise))
    alone, beside = (tables(plan_of(), some) for some in ([arcs[0]], [arcs[0], poor]))
    assert "the orbit of lageos2 fits only to" in beside["weeks"][0]["warning"]
    assert beside["weeks"][0]["sigma_geocentre_x_mm"] < 1.5 * alone["weeks"][0]["sigma_geocentre_x_mm"]


def test_a_poor_fit_at_a_station_outside_the_orbit_fit_is_named_too(arcs):
    points, sites = arcs[1].points, arcs[1].sites
    noise = (points.station == "7090") * np.random.default_rng(0).normal(0, 2, len(points))
    poor = replace(
        arcs[1],
        points=replace(points, residual=points.residual + noise),
        sites=replace(sites, own_position=sites.station == "7090"),
    )
    found = tables(plan_of(), [arcs[0], poor])
    assert found["arcs"][1]["rms_fixed_mm"] < 20
    cause = f"the solution fits lageos2 only to {found['arcs'][1]['rms_mm']:.0f} mm, and worst at 7090"
    assert cause in found["arcs"][1]["warning"]
    assert cause in found["weeks"][0]["warning"]


def test_a_datum_on_four_stations_is_flagged(arcs):
    plan = plan_of(datum={"core_candidates": [7090, 7105, 7810, 7840]})
    assert "the datum rests on 4 stations" in tables(plan, arcs)["weeks"][0]["warning"]


def test_a_station_with_a_discontinuity_in_the_week_is_not_core():
    def split(models):
        frame = models.stations.frame
        later = frame[frame.station == "7840"]
        later = replace(later, solution=np.array(["2"]), start=as_epochs(["2026-04-22"]))
        return replace(
            models, stations=replace(models.stations, frame=type(frame).concatenate([frame, later]))
        )

    (row,) = (
        row
        for row in tables(plan_of(), real_arcs(plan_of(), change=split))["stations"]
        if row["station"] == "7840"
    )
    assert not row["core"]
    assert "discontinuity" in row["remarks"]


def test_ranges_are_found_under_any_name_and_a_damaged_pass_is_reported(arcs, tmp_path):
    data = shutil.copytree(ROOT / "example/data", tmp_path / "data")
    folder = (data / "archive/data/npt_crd_v2/lageos1").rename(
        data / "archive/data/npt_crd_v2/LAGEOS-1"
    ) / "2026"
    path = (folder / "lageos1_202604.np2").rename(folder / "april (1).txt")
    lines = path.read_text().splitlines()
    line = next(k for k, text in enumerate(lines) if text.startswith("11"))
    lines[line] = lines[line].replace(" 0.0", " 0.x", 1)
    path.write_text("\n".join(lines))
    run_directly(plan_of(data=data, results=tmp_path, satellites=["lageos1"], end="2026-04-25"))
    assert 0 < len(arcs[0].points) - load_table(tmp_path).points_read[0] < 40
    (note,) = load_table(tmp_path, "notes").query("file != ''").itertuples()
    assert (note.file.endswith("april (1).txt"), note.line) == (True, line + 1)
