import re
import runpy
import shutil
from datetime import date
from itertools import groupby

import netCDF4
import numpy as np
import pandas as pd
import pytest

from benchmarks.report import made_up_errors, made_up_tables, report_of, write_run
from slrpipe.core.errors import SlrpipeError
from slrpipe.pipeline.graph import JobGraph
from slrpipe.pipeline.stages.report import write_report
from slrpipe.report.accuracy import accuracy_of
from slrpipe.report.chapters.stations import diagnose_station
from slrpipe.report.explanation import explain_week
from slrpipe.report.export import export_figure
from slrpipe.report.figure import Figure, Panel, Trace, stored_figure
from slrpipe.report.folding import folded, form_of
from slrpipe.report.history import History
from slrpipe.report.results import Run
from slrpipe.report.tables import readable
from slrpipe.report.unpack import read_figure
from tests.cases import plan_of


def few_stations(weeks):
    tables = made_up_tables(weeks)
    return {
        name: rows[rows.station < "7003"].copy() if "station" in rows else rows
        for name, rows in tables.items()
    }


def traces(report, name, panel=0):
    return {trace["name"]: trace for trace in read_figure(report, name)["panels"][panel]["traces"]}


def test_the_first_screen_gives_the_pooled_rms_with_the_share_kept_and_every_fallback(example, first_screen):
    series, text = example / "default/series", first_screen(example / "report.html").replace("&#39;", "'")
    arcs, notes, stations = (pd.read_csv(series / f"{name}.csv") for name in ("arcs", "notes", "stations"))
    assert f"<b>{np.sqrt(np.average(arcs.rms_mm**2, weights=arcs.points_used)):.1f}</b>" in text
    assert f"{100 * arcs.points_used.sum() / arcs.points_read.sum():.1f}% of the points kept" in text
    fallbacks = {*notes.message, *"; ".join(stations.remarks.dropna()).split("; ")}
    assert len(fallbacks) > 3
    assert [fallback for fallback in fallbacks if fallback not in text] == []


def test_a_second_process_gives_the_same_series_and_report(example, tmp_path):
    results = shutil.copytree(example, tmp_path / "results")
    plan, series = plan_of(results=str(results)), results / "default/series"
    shutil.rmtree(series)
    JobGraph(plan).by_name["series", "default"].call(threads=2)
    write_report(plan, threads=2)
    for path in [example / "report.html", *(example / "default/series").glob("*.csv")]:
        assert (results / path.relative_to(example)).read_bytes() == path.read_bytes()
    with netCDF4.Dataset(series / "series.nc") as file:
        assert file["j2"][:].tolist() == pytest.approx(Run(example / "default")["weeks"].j2, abs=1e-16)


def test_the_statistics_are_those_of_the_yardstick(example, shared):
    theirs = np.hstack(
        list(runpy.run_path(str(shared / "tools/yardstick.py"))["measure"](example / "default").values())
    )
    assert list(accuracy_of(Run(example / "default")).values()) == pytest.approx(theirs[1:], rel=1e-9)


def test_figures_hold_the_values_and_errors_of_the_tables(example):
    weeks = pd.read_csv(example / "default/series/weeks.csv")
    drawn = traces(example / "report.html", "geocentre", 2)["slrpipe"]
    assert drawn["x"] == ["2026-04-22T12:00", "2026-04-29T12:00"]
    assert drawn["y"] == pytest.approx(weeks.geocentre_z_mm, abs=0.01)
    assert drawn["error"] == pytest.approx(weeks.sigma_geocentre_z_mm, rel=0.05)


def test_what_needs_attention_is_named_with_faults_first(tmp_path, first_screen):
    tables = few_stations(20)
    weeks, passes = tables["weeks"], tables["passes"]
    weeks.loc[2, ["status", "reason", "rms_mm"]] = "failed", "only 3 stations can define the frame", np.nan
    weeks.loc[5, "gravity_remark"] = "cannot be separated (correlation above 0.98): C2,0 and C4,0"
    weeks.loc[7, "warning"] = "only 4 core stations"
    weeks.loc[19, "eop"] = "rapid"
    passes.loc[(passes.station == "7001") & (passes.week >= "1993-03-14"), "range_bias_mm"] += 80
    tables["notes"].loc[0] = "lageos1_199301.npt", 812, '"0.04x1" is not a number. Skipped this pass.'
    for k in (1, 2, 3):
        tables["notes"].loc[k] = None, None, f"com_{k}.dat is of no stated release."
    write_run(tmp_path, tables)
    text = first_screen(report_of(tmp_path))
    assert text.index("only 3 stations can define the frame: 1993-01-17") < text.index(
        "Earth orientation will still change in 1 week (rapid)"
    )
    for part in (
        "19 of 20",
        "C2,0 and C4,0: 1993-02-07",
        "1 pass was skipped",
        "com_1.dat is of no stated release. 2 more notes are like it.",
        "<li>com_3.dat is of no stated release.",
        "lageos1_199301.npt, line 812",
    ):
        assert part in text
    assert "1 week is in doubt (1993-02-21): only 4 core stations" in text
    assert re.search(
        r"1 jump in position or range bias: 7001 range bias \+(7[5-9]|8[0-5]) mm on 1993-03-14", text
    )
    assert read_figure(tmp_path / "report.html", "station-7001")["panels"][3]["marks"][0][0] == "1993-03-14"


@pytest.fixture(scope="module")
def doubtful(tmp_path_factory):
    """Eight weeks. As in a real run, every row repeats its week's warning, and a station's row its repairs."""
    results, tables = tmp_path_factory.mktemp("doubtful"), few_stations(8)
    weeks, stations, arcs = (tables[name] for name in ("weeks", "stations", "arcs"))
    clock = "7001 has a clock that is 100.4 µs behind (estimated)"
    thin = "the network is thin: it gives the geocentre only to {} mm"
    weeks.loc[[1, 2, 4], "warning"] = thin.format(13), thin.format(102), f"{thin.format(20)}; {clock}"
    weeks.loc[[4, 5], "repairs"] = clock, "7002 has a move of 60 mm (kept out of the datum)"
    weeks.loc[7, "eop"] = "rapid"
    for name in ("erp", "gravity", "stations"):
        tables[name]["warning"] = tables[name].week.map(weeks.set_index("week").warning)
    own = [weeks.repairs[5], "1 pass cannot place it: its error is 1.16 m"]
    stations.loc[(stations.week == weeks.week[5]) & (stations.station == "7002"), "warning"] = "; ".join(own)
    stations.loc[0, "warning"] = "2 passes cannot place it: its error is 0.30 m"
    arcs.loc[0, "warning"] = "7 passes determine the orbit of lageos1 only to 2.10 m"
    tables["erp"].loc[tables["erp"].epoch == "1993-01-04 12:00", "warning"] = "a doubt about one day"
    tables["gravity"].loc[0, "warning"] = "a doubt about one coefficient"
    write_run(results, tables | {"parameters": made_up_errors(tables)})
    report_of(results)
    return results


def test_the_warnings_and_repairs_of_every_table_lead_and_each_is_said_once(doubtful, first_screen):
    text = first_screen(doubtful / "report.html")
    lines = re.findall("</i><div>(.*)", text)
    assert lines[:2] == [
        "3 weeks are in doubt (1993-01-31, 1993-01-17, 1993-01-10): "
        "the network is thin: it gives the geocentre only to 13 to 102 mm.",
        "1 week is in doubt (1993-01-31): 7001 has a clock that is 100.4 µs behind (estimated).",
    ]
    assert set(lines[2:7]) == {
        "1 fault of 1 station was found and dealt with: 7002 has a move of 60 mm (kept out of the datum).",
        "1 arc is in doubt (lageos1): 7 passes determine the orbit of lageos1 only to 2.10 m.",
        "2 station positions are in doubt (7000, 7002): 1 to 2 passes cannot place it: its error is 0.30 to 1.16 m.",
        "1 day is in doubt (1993-01-04): a doubt about one day.",
        "1 gravity estimate is in doubt (degree 2, order 0): a doubt about one coefficient.",
    }
    assert "Earth orientation will still change" in lines[7]
    assert "3 in doubt;" in text


def test_a_week_and_a_station_show_their_doubts_and_a_figure_marks_them(doubtful, tmp_path):
    run = Run(doubtful / "default")
    headline, doubts, *_ = explain_week(run, date(1993, 2, 1))
    assert "solved, but in doubt" in headline
    assert [kind for kind, _ in doubts.rows.rows] == ["in doubt", "in doubt"]
    blocks = diagnose_station(run, "7002").blocks
    (listed,) = (each.rows for each in blocks if getattr(each, "title", "") == "7002: doubts and repairs")
    assert sorted(listed.What.str[:15]) == ["1 pass cannot p", "7002 has a move"]
    figure = read_figure(doubtful / "report.html", "geocentre")
    assert np.flatnonzero(figure["panels"][0]["traces"][0]["doubt"]).tolist() == [1, 2, 4]
    assert "the errors to expect, one sigma. Hollow markers are in doubt." in figure["caption"]
    export_figure(figure, tmp_path / "a.svg")
    assert (tmp_path / "a.svg").read_text().count("fill: #ffffff; stroke: #0072b2") == 9


def test_a_stations_estimated_errors_are_in_its_own_units_with_the_daily_parts_added(doubtful):
    rows = pd.read_csv(doubtful / "default/series/parameters.csv").query("owner == 7001").set_index("name")
    figure = read_figure(doubtful / "report.html", "station-7001-parameters")
    panels = {panel["label"]: panel["traces"] for panel in figure["panels"]}
    days, weeks = panels["Range bias, mm"]
    lasting = 1e3 * rows.value["station_bias"].to_numpy()
    assert weeks["y"] == pytest.approx(lasting, abs=0.01)
    assert days["y"] == pytest.approx(lasting.repeat(3) + 1e3 * rows.value["daily_bias"].to_numpy(), abs=0.01)
    assert panels["Time bias, µs"][0]["y"] == pytest.approx(
        1e6 * rows.value["station_clock"].to_numpy(), abs=0.01
    )
    assert len(panels) == 4


def test_positions_from_a_pass_or_two_make_no_jump(tmp_path):
    tables = few_stations(12)
    stations, passes = tables["stations"], tables["passes"]
    early = "1993-02-07"
    stations.loc[stations.week < early, "east_mm"] -= 500
    thin = (passes.station == "7001") & (passes.week < early) & passes.duplicated(["week", "station"])
    write_run(tmp_path, tables | {"passes": passes[~thin]})
    assert History(Run(tmp_path / "default")).jumps.station.tolist() == ["7000", "7002"]


@pytest.mark.parametrize(
    ("texts", "expected"),
    [
        (["7105 is -55 mm off", "7105 is +9.5 mm off", "7105 is -7 mm off"], ["7105 is -55 to +9.5 mm off"]),
        (["7105 is 5 mm off", "7110 is 5 mm off"], ["7105 is 5 mm off", "7110 is 5 mm off"]),
        (["lageos1 and C2,0", "lageos2 and C2,0"], ["lageos1 and C2,0", "lageos2 and C2,0"]),
        (["at 2026-02-01T10:39", "at 2026-01-13T09:00"], ["at 2026-01-13T09:00 to 2026-02-01T10:39"]),
    ],
)
def test_only_sentences_that_differ_in_sizes_and_dates_are_folded(texts, expected):
    assert [folded(alike) for _, alike in groupby(texts, form_of)] == expected


@pytest.mark.parametrize("status", ["no-data", "failed"])
def test_a_run_with_no_solved_week_has_a_report_that_says_why(
    tmp_path, status, first_screen, slrpipe_command
):
    tables = few_stations(2)
    for name in (
        "gravity",
        "stations",
        *(("residuals", "passes", "rejected") if status == "no-data" else ()),
    ):
        tables[name] = tables[name][:0]
    for name in ("weeks", "arcs", "erp", "residuals", "passes"):
        estimates = tables[name].filter(regex="_m|_us$|_ppb|j2|stations").columns
        tables[name] = tables[name].assign(
            **dict.fromkeys(estimates, np.nan), points_used=0, status=status, reason="why"
        )
    for variant in ("a", "b"):
        write_run(tmp_path, tables, variant)
    text = first_screen(report_of(tmp_path, variants={"a": {}, "b": {}}))
    assert "0 of 2" in text
    assert "why: 1993-01-03, 1993-01-10" in text
    assert (
        "Reason: why"
        in slrpipe_command("explain", "1993-01-05", "--results", tmp_path, "--variant", "a").stdout
    )


def test_variants_stand_side_by_side_and_the_chosen_one_is_shown_in_full(tmp_path, tables_of):
    tables = few_stations(3)
    for name, rms in (("01", 5.0), ("nan", 7.0)):
        write_run(
            tmp_path, tables | {"weeks": tables["weeks"].assign(rms_mm=rms)}, name, {"datum": {"limit": rms}}
        )
    config = {"variants": {"01": {}, "nan": {}}}
    shown = tables_of(report_of(tmp_path, **config, report={"variant": "NaN"}))
    assert [(row["Variant"], row["Fit, mm"]) for row in shown["Accuracy by variant"]] == [
        ("nan", "7.0"),
        ("01", "5.0"),
    ]
    assert shown["Settings that differ"] == [
        {"Variant": "01", "Setting": "datum.limit", "Value": "5.0", "Value in nan": "7.0"}
    ]
    with pytest.raises(SlrpipeError, match=r"report\.variant"):
        report_of(tmp_path, **config, report={"variant": "other"})


def test_c20_is_drawn_for_each_variant_with_its_difference_from_the_first(tmp_path):
    tables = few_stations(3)
    weeks = tables["weeks"]
    write_run(tmp_path, tables, "a")
    write_run(
        tmp_path,
        tables | {"weeks": weeks.assign(j2=weeks.j2 - np.sqrt(5) * np.array([3e-11, np.nan, 0]))},
        "b",
    )
    report = report_of(tmp_path, variants={"a": {}, "b": {}})
    assert read_figure(report, "variants-c20")["panels"][0]["label"].startswith("C20 + 4.8417 × 10⁻⁴")
    drawn = traces(report, "variants-c20")["a"]
    assert np.diff(drawn["y"]) == pytest.approx(1e10 * np.diff(tables["gravity"].c), abs=0.02)
    assert drawn["error"] == pytest.approx(1e10 * weeks.sigma_j2 / np.sqrt(5), rel=0.05)
    assert traces(report, "variants-c20", 1)["b"]["y"] == [0.3, None, 0]


def test_published_series_in_the_data_folder_are_drawn_and_say_whether_they_hold_air_and_ocean(tmp_path, kit):
    tables = few_stations(9)
    for rows in tables.values():
        for column in rows.columns.intersection(["week", "epoch", "start", "end"]):
            rows[column] += pd.Timedelta(weeks=1200)
    tables["weeks"]["j2_dealiasing"] = 2e-10
    write_run(tmp_path, tables)
    report = report_of(tmp_path, data=kit)
    j2 = traces(report, "j2")
    assert {"TN-14, without air and ocean", "CSR, with air and ocean"} < set(j2)
    assert np.abs(j2["TN-14, without air and ocean"]["y"]).max() < 20
    both = [j2[f"slrpipe, {kind} air and ocean"]["y"] for kind in ("with", "without")]
    assert np.subtract(*both) == pytest.approx(2, abs=0.02)
    assert "TN-13, without air and ocean" in traces(report, "geocentre")


def test_a_named_reference_is_drawn_or_refused_and_a_found_one_costs_only_itself(tmp_path, first_screen):
    write_run(tmp_path, few_stations(3))
    (tmp_path / "mine.csv").write_text(
        "Date;Geocenter X (mm)\r\n1993-01-06;1,5\r\n1993-01-13;2,5\r\n2001-01-01;9\r\n"
    )
    assert traces(report_of(tmp_path, report={"references": "mine.csv"}), "geocentre")["mine.csv"]["y"] == [
        1.5,
        2.5,
    ]
    (tmp_path / "reference").mkdir()
    (tmp_path / "reference/TN-14.txt").write_text("date,height\n1993-01-06,1\n")
    assert "A published series is not drawn" in first_screen(report_of(tmp_path))
    for name, message in (
        ("reference/TN-14.txt", "no column that the report can draw"),
        ("gone.txt", "does not exist"),
    ):
        with pytest.raises(SlrpipeError, match=message):
            report_of(tmp_path, report={"references": [name]})


def test_wild_values_leave_the_view_only_when_the_caption_counts_them():
    values = np.r_[np.sin(np.arange(50.0)), 6000]
    figures = [
        Figure("", "", [Panel("", [Trace("", np.arange(51), values)])], x_axis="linear", focus=on)
        for on in (False, True)
    ]
    assert (figures[0].panels[0].limits, figures[0].caption) == (None, "")
    assert figures[1].panels[0].limits[1] < 2
    assert "beyond the view: 1." in figures[1].caption


@pytest.mark.parametrize(
    "values", [1.0826e-3 + 1e-10 * np.arange(9.0), np.logspace(-12, 5, 9), [0, np.nan, np.inf, 2]]
)
def test_stored_values_keep_what_a_plot_can_show(values):
    trace = Trace("", np.arange(len(values)), values)
    stored = np.array(
        stored_figure(Figure("", "", [Panel("", [trace], log=True)], x_axis="linear"))["panels"][0]["traces"][
            0
        ]["y"],
        float,
    )
    known = np.isfinite(values)
    assert np.isnan(stored[~known]).all()
    assert np.diff(stored[known]) == pytest.approx(np.diff(np.array(values)[known]), rel=0.01, abs=0)


def test_an_estimate_is_rounded_to_its_error():
    rows = pd.DataFrame(
        {
            "j2": [1.08263619e-3],
            "sigma_j2": [9.1e-12],
            "up_mm": [-0.004],
            "sigma_up_mm": [1.26],
            "formal_sigma_up_mm": [0.5],
            "none": [np.nan],
        }
    )
    assert readable(rows).to_dict("records") == [{"J2": "1.0826361900e-03 ± 9.1e-12", "Up, mm": "0.0 ± 1.3"}]
