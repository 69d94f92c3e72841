"""List all jobs of a run. Snakemake and `run_directly` both work from this."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path

from slrpipe.caching.sources import source_key
from slrpipe.core.errors import SlrpipeError
from slrpipe.core.intervals import Interval
from slrpipe.pipeline.jobs import Job, call
from slrpipe.pipeline.plan import Plan
from slrpipe.pipeline.small_studies import wanted_studies
from slrpipe.pipeline.solution_jobs import SolutionJobs
from slrpipe.report.sources import reference_files, shown_variant

_STAGES = "slrpipe.pipeline.stages"
_TAKEN = (
    *("all", "project", "download", "prepare", "screen", "fit_arcs", "stack", "solve", "compare", "series"),
    *("write_report", "products", "combination", "summary", "provenance"),
)
"""These are the names of the workflow's own rules, and of the folders and chapters of every run."""


class JobGraph:
    """The jobs come in three rounds: `download`, `prepare` and the `rest`.

    Only when one round is done do the files exist whose content tells which jobs of the next are out of date.
    """

    def __init__(self, plan: Plan) -> None:
        self.plan, solutions, studies = plan, SolutionJobs(plan), wanted_studies(plan)
        shown_variant(plan.config.report, list(plan.solutions))
        self.download = download_job(plan) if plan.config.data is None else None
        self.prepare = _prepare_job(plan) if plan.solutions else None
        self.of_studies: list[Job] = []
        for study in studies:
            jobs, taken = study.jobs(plan, solutions), {*_TAKEN, *(job.rule for job in self.of_studies)}
            for name in {job.rule for job in jobs} & taken:
                raise SlrpipeError(
                    f'The study "{study.name}" needs another name: the workflow has a "{name}" already.'
                )
            self.of_studies += jobs
        shown = [*(job for name in plan.solutions for job in solutions.published(name)), *self.of_studies]
        chapters = [(study.name, study.chosen(plan), source_key(type(study).__module__)) for study in studies]
        self.report = Job(
            "write_report",
            "",
            call(f"{_STAGES}.report:finish_run", plan, [str(job) for job in shown]),
            settings=(plan.config.report, chapters),
            reads=partial(reference_files, plan.config.report, plan.data) if plan.solutions else tuple,
            needs=shown,
            threads=1 + plan.is_long,
            fresh=plan.is_long,
        )
        self.rest = [*solutions.all.values(), *self.of_studies, self.report]
        """Each of these stands after those that it needs."""
        self.by_name = {(job.rule, job.name): job for job in self}

    def __iter__(self) -> Iterator[Job]:
        return filter(None, [self.download, self.prepare, *self.rest])


def ranges_of_studies(plan: Plan) -> list[tuple[list[str], Interval]]:
    return [request for study in wanted_studies(plan) for request in study.ranges(plan)]


def download_job(plan: Plan) -> Job:
    days = plan.days() if plan.batches else None
    asked = plan.config.download, list(plan.sources), days, plan.downloads(), ranges_of_studies(plan)
    return Job("download", "", call(f"{_STAGES}.download:download", plan), asked, outputs=[plan.data])


def _prepare_job(plan: Plan) -> Job:
    variants = {
        name: (task.key, plan.variants[name], plan.windows(task)) for name, task in plan.solutions.items()
    }
    work = call(f"{_STAGES}.prepare:prepare", plan)
    settings = variants, plan.data.absolute()
    return Job("prepare", "", work, settings, reads=partial(_input_files, plan), threads=4)


def _input_files(plan: Plan) -> set[Path]:
    """Return all that the batches' inputs are cut from. A missing model file raises an error."""
    if not plan.data.is_dir():
        raise SlrpipeError(f"The data folder {plan.data.absolute()} does not exist. Name another in `data`.")
    paths = {path for arcs in plan.model_cuts.values() for path in plan.model_files(arcs)}
    paths.update(*map(plan.own_files, plan.solutions))
    for source in plan.sources.values():
        paths.update(
            plan.predictions(source), *(plan.range_files(source, batch) for batch in plan.windows(source))
        )
    return paths
