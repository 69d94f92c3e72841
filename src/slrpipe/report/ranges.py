"""Assemble the summary and the chapters that every run on ranges has."""

from collections.abc import Sequence
from functools import partial

from slrpipe.core.second_process import Start
from slrpipe.report.accuracy import accuracy_of
from slrpipe.report.chapters.parameters import parameters_chapter
from slrpipe.report.chapters.residuals import residuals_chapter, screening_chapter
from slrpipe.report.chapters.series import series_chapter
from slrpipe.report.chapters.stations import stations_chapter
from slrpipe.report.chapters.summary import summarise_ranges
from slrpipe.report.chapters.variants import variants_chapter
from slrpipe.report.chapters.weeks import weeks_chapter
from slrpipe.report.diagnosis import Diagnoses
from slrpipe.report.history import History
from slrpipe.report.page import Chapter, Summary
from slrpipe.report.references import References
from slrpipe.report.results import Run


def _without_history(run: Run) -> tuple[Chapter, Chapter, dict[str, float]]:
    """Return the parts that need no station's history. They share one reading of the tables."""
    return screening_chapter(run), weeks_chapter(run), accuracy_of(run)


def range_chapters(
    run: Run, others: Sequence[Run], references: References, start: Start = partial
) -> tuple[Summary, list[Chapter]]:
    """Return the summary and the chapters.

    `run` is the variant that is shown in full, and `others` are set beside it. About half of the work goes to `start`.
    """
    history = History(run, start)
    await_rest = start(_without_history, run)
    diagnoses = Diagnoses.of_last_year(history, run["weeks"].week)
    chapters = [series_chapter(run, references), stations_chapter(diagnoses), residuals_chapter(history)]
    parameters = parameters_chapter(run, history.parameters)
    screening, weeks, accuracy = await_rest()
    chapters += [screening, parameters, weeks]
    if others:
        chapters.append(variants_chapter([run, *others]))
    return summarise_ranges(diagnoses, others, references, accuracy), chapters
