"""Define the jobs from the cuts of ranges and models to each variant's series and products."""

from functools import partial

from slrpipe.caching.sources import library_data, source_key
from slrpipe.pipeline.jobs import Job, call
from slrpipe.pipeline.plan import Arcs, Plan, Weeks

_STAGES = "slrpipe.pipeline.stages"


class SolutionJobs:
    """Each method gives one job, and always the same object for it. Variants share the jobs in which they agree.

    A job may need those of other batches. It then runs again when one of these has, and no other does.
    """

    def __init__(self, plan: Plan) -> None:
        self.plan = plan
        self.all: dict[tuple[str, str], Job] = {}
        """They go by rule and name, and each stands after those that it needs."""
        for variant in plan.solutions:
            self.series(variant)

    def _known(self, rule: str, key: str, batch: str) -> Job | None:
        return self.all.get((rule, f"{key}/{batch}"))

    def _add(self, job: Job) -> Job:
        return self.all.setdefault((job.rule, job.name), job)

    def _is_recent(self, task: Arcs | Weeks, batch: str) -> bool:
        """Tell whether a batch is one of the last two.

        Updates change those, by new windows and by final Earth orientation.
        """
        return batch in list(self.plan.windows(task))[-2:]

    def screen(self, task: Arcs, batch: str) -> Job:
        plan, key = self.plan, task.screen_key
        if job := self._known("screen", key, batch):
            return job
        cuts, output = plan.cuts(task, batch), plan.file("screened", key, batch)
        work = call(
            f"{_STAGES}.arcs:screen_batch", task, *cuts, plan.data, output, self._is_recent(task, batch)
        )
        return self._add(Job("screen", f"{key}/{batch}", work, reads=partial(list, cuts), outputs=[output]))

    def fit_arcs(self, task: Arcs, batch: str) -> Job:
        if job := self._known("fit_arcs", task.key, batch):
            return job
        screen, cuts = self.screen(task, batch), self.plan.cuts(task, batch)
        output = self.plan.file("arcs", task.key, batch)
        work = call(f"{_STAGES}.arcs:fit_batch", task, *cuts, screen.outputs[0], output)
        name = f"{task.key}/{batch}"
        return self._add(
            Job("fit_arcs", name, work, reads=partial(list, cuts), needs=[screen], outputs=[output])
        )

    def fits(self, task: Weeks, batch: str) -> list[Job]:
        """Return a batch's fits, of all satellites."""
        return [self.fit_arcs(arcs, batch) for arcs in task.arcs]

    def stack(self, task: Weeks, batch: str) -> Job:
        if job := self._known("stack", task.stack_key, batch):
            return job
        arcs, normals, _ = self.plan.week_files(task, batch)
        outputs = [normals, self.plan.file("evidence", task.stack_key, batch)]
        work = call(f"{_STAGES}.weeks:stack_batch", task, arcs, *outputs, self._is_recent(task, batch))
        name = f"{task.stack_key}/{batch}"
        return self._add(Job("stack", name, work, needs=self.fits(task, batch), outputs=outputs))

    def solve(self, task: Weeks, batch: str) -> Job:
        if job := self._known("solve", task.key, batch):
            return job
        arcs, normals, solutions = self.plan.week_files(task, batch)
        evidence = self.plan.evidence_files(task, batch)
        work = call(f"{_STAGES}.weeks:solve_batch", task, arcs, normals, solutions, evidence)
        batches = dict.fromkeys([batch, *(file.stem for file in evidence)])
        needs = [*self.fits(task, batch), *(self.stack(task, one) for one in batches)]
        name, folder = f"{task.key}/{batch}", self.plan.sole_folder(task)
        return self._add(Job("solve", name, work, needs=needs, outputs=[solutions], delivered_to=folder))

    def weeks(self, task: Weeks, batch: str) -> list[Job]:
        """Return all that `stages.weeks.read_weeks` needs for a batch."""
        return [*self.fits(task, batch), self.stack(task, batch), self.solve(task, batch)]

    def compare(self, task: Weeks, batch: str) -> Job:
        if job := self._known("compare", task.key, batch):
            return job
        output = self.plan.file("tables", task.key, batch, ".json")
        work = call(f"{_STAGES}.weeks:compare_batch", task, *self.plan.week_files(task, batch), output)
        name, needs, folder = f"{task.key}/{batch}", self.weeks(task, batch), self.plan.sole_folder(task)
        return self._add(Job("compare", name, work, needs=needs, outputs=[output], delivered_to=folder))

    def series(self, variant: str) -> Job:
        if job := self.all.get(("series", variant)):
            return job
        plan, task = self.plan, self.plan.solutions[variant]
        needs = [stage(task, batch) for batch in plan.windows(task) for stage in (self.solve, self.compare)]
        provenance = plan.provenance(variant)
        files = plan.table_files(variant), provenance, plan.products(variant), plan.results / variant
        stages = {
            job.rule: source_key(job.call.module) for job in self.weeks(task, next(iter(plan.windows(task))))
        }
        code = {"source": stages, "libraries": library_data()}
        work = call(f"{_STAGES}.publish:publish_series", *files, code, plan.sole_folder(task) is None)
        return self._add(
            Job(
                "series",
                variant,
                work,
                code,
                reads=partial(list, [provenance]),
                needs=needs,
                threads=1 + plan.is_long,
                fresh=plan.is_long,
            )
        )

    def published(self, variant: str) -> list[Job]:
        """Return what a study needs to read a variant's series. It is empty for a run without ranges."""
        return [self.series(variant)] if variant in self.plan.solutions else []

    def stored(self, variant: str) -> list[Job]:
        """Return what a study needs to read a variant's series, arcs, normal equations and solutions."""
        if (task := self.plan.solutions.get(variant)) is None:
            return []
        return [
            *(job for batch in self.plan.windows(task) for job in self.weeks(task, batch)),
            self.series(variant),
        ]
