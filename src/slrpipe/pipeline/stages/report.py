"""Finish a run: set aside what the config no longer asks for, and write the report."""

import sys
from pathlib import Path

from slrpipe.core.second_process import second_process
from slrpipe.formats.atomic import write_bytes
from slrpipe.pipeline.job import PROGRESS
from slrpipe.pipeline.ledger import published_files
from slrpipe.pipeline.plan import Plan, as_json
from slrpipe.pipeline.small_studies import wanted_studies
from slrpipe.pipeline.superseded import SUPERSEDED, set_aside
from slrpipe.report.chapters.provenance import provenance_chapter
from slrpipe.report.page import Chapter, Summary, render
from slrpipe.report.ranges import range_chapters
from slrpipe.report.references import References
from slrpipe.report.results import Run
from slrpipe.report.sources import reference_files, shown_variant


def references_of(plan: Plan) -> References:
    """Return the published series that are drawn beside ours."""
    settings = plan.config.report
    return References.read(reference_files(settings, plan.data), named=settings.references is not None)


def write_report(plan: Plan, threads: int = 1) -> list[Path]:
    variant, studies = shown_variant(plan.config.report, list(plan.solutions)), wanted_studies(plan)
    run = Run(plan.results / variant) if plan.solutions else None
    of_studies = [chapter for study in studies if (chapter := study.chapter(plan, variant))]
    if run is None:
        title = ", ".join(chapter.title for chapter in of_studies) or "Nothing was asked for"
        summary, chapters = Summary(title, "No ranges were processed."), list[Chapter]()
    else:
        others = [Run(plan.results / name) for name in plan.solutions if name != run.name]
        with second_process(threads > 1) as start:
            summary, chapters = range_chapters(run, others, references_of(plan), start)
        summary.title += "".join(f", {each.title.lower()}" for each in of_studies if each.simulated)
    chosen = {study.name: study.chosen(plan) for study in studies}
    made = provenance_chapter(
        run, {name: one if isinstance(one, dict) else as_json(one) for name, one in chosen.items()}
    )
    path = plan.results / "report.html"
    write_bytes(path, render(summary, [*chapters, *of_studies, made]).encode())
    return [path]


def finish_run(plan: Plan, publishers: list[str], threads: int = 1) -> list[Path]:
    """Finish the run.

    `publishers` are the jobs of this run that publish. A chapter must not find the tables of an earlier one.
    """
    if moved := set_aside(
        plan.results, [*published_files(plan.results, publishers), plan.results / "report.html"]
    ):
        place = plan.results / SUPERSEDED
        print(
            f"{PROGRESS}files that the config no longer asks for, moved to {place}: {len(moved)}",
            file=sys.stderr,
        )
    return write_report(plan, threads)
