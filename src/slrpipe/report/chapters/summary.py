"""Write the first screen: what was solved, how well, and what needs attention."""

from collections.abc import Iterator, Sequence

from slrpipe.report import concerns
from slrpipe.report.accuracy import STATISTICS
from slrpipe.report.chapters.series import overview
from slrpipe.report.chapters.variants import accuracy_table
from slrpipe.report.concerns import counted
from slrpipe.report.diagnosis import Diagnoses
from slrpipe.report.doubts import doubt_concerns
from slrpipe.report.page import Block, Concern, Headline, Summary
from slrpipe.report.references import References
from slrpipe.report.results import Run
from slrpipe.report.station_concerns import station_concerns


def _headlines(run: Run, accuracy: dict[str, float]) -> Iterator[Headline]:
    weeks, stations = run["weeks"], counted(run["residuals"].station.nunique(), "station")
    points = f"{weeks.points_read.sum():,.0f} normal points, {stations}"
    points = f"{run.in_doubt:,} in doubt; {points}" if run.in_doubt else points
    yield f"{run.period.capitalize()}s solved", f"{len(run.solved):,} of {len(weeks):,}", points
    remarks = {
        "fit": f"RMS, with {accuracy['kept_percent']:.1f}% of the points kept",
        "sites": "fixed sites against the frame",
        "pole": f"against C04; length of day {accuracy['lod_us']:.1f} µs",
        "geocentre": f"scatter from {run.period} to {run.period}",
    }
    for key, remark in remarks.items():
        if text := STATISTICS[key].text(accuracy):
            yield STATISTICS[key].name, text, remark


def _other_variants(others: Sequence[Run]) -> Iterator[Concern]:
    failed = {
        run.name: [(run[table].status == "failed").sum() for table in ("weeks", "arcs")] for run in others
    }
    details = [
        f"{name}: {counted(n[0], 'window')}, {counted(n[1], 'arc')}" for name, n in failed.items() if any(n)
    ]
    if details:
        headline = f"Windows or arcs failed in {counted(len(details), 'other variant')}."
        yield Concern("fault", headline, concerns.some(details), address="variants")


def summarise_ranges(
    diagnoses: Diagnoses, others: Sequence[Run], references: References, accuracy: dict[str, float]
) -> Summary:
    run = diagnoses.history.run
    scope = f"{', '.join(run['arcs'].satellite.unique())}, from {run.span}."
    if others:
        scope += f" Of {len(others) + 1} variants, {run.name} is shown in full."
    found = [
        *concerns.week_concerns(run),
        *doubt_concerns(diagnoses.history.doubts, run.period),
        *_other_variants(others),
        *station_concerns(diagnoses),
        *concerns.remark_concerns(run["stations"][["station", "remarks"]].drop_duplicates().to_numpy()),
        *concerns.note_concerns(concerns.input_notes(run["notes"])),
        *(
            Concern("warning", f"A published series is not drawn. {reason}", address="series")
            for reason in references.unread
        ),
    ]
    title = {"week": "Weekly SLR solutions", "day": "Daily SLR solutions"}.get(run.period, "SLR solutions")
    blocks: list[Block] = [overview(run, references), accuracy_table(accuracy)]
    return Summary(title, scope, list(_headlines(run, accuracy)), found, blocks)
