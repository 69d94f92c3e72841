"""Do what the Snakefile does around the jobs, however Snakemake was started.

The ledger decides which jobs are out of date. Snakemake learns it from empty marks in `work/done`: before it looks,
each job that is up to date gets its mark, with one fixed time, and every other job loses it. Only the mark of the
report keeps its time, for the rules that a user adds.
"""

import atexit
import os
import sys
import threading
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import IO, Any

from slrpipe.config import read_config, validate_config
from slrpipe.config.variants import merged
from slrpipe.core.errors import SlrpipeError
from slrpipe.pipeline.graph import JobGraph
from slrpipe.pipeline.job import FAULTS, plain_errors
from slrpipe.pipeline.jobs import Job
from slrpipe.pipeline.kernel_cache import choose_kernel_cache
from slrpipe.pipeline.ledger import Ledger
from slrpipe.pipeline.locks import remove_drafts, take_lock
from slrpipe.pipeline.plan import Plan
from slrpipe.pipeline.scheduling import lift_default_rate_limit, work_in_order
from slrpipe.pipeline.summary import failure, faults, faults_file, summary
from slrpipe.pipeline.workers import Workers

DEFAULT_CONFIG = Path("config/config.yaml")
_MARK_TIME = 1


class BusyError(SlrpipeError):
    def __init__(self, results: Path) -> None:
        super().__init__(f"Another run is at work in {results}. Try again when it has ended.")


def claim_results(plan: Plan, waiting: str | None) -> IO[str]:
    """Become the one run in the results folder, and clear away what a killed one left."""
    try:
        lock = take_lock(plan.work / "lock", waiting)
    except BlockingIOError:
        raise BusyError(plan.results) from None
    remove_drafts(plan.results)
    faults_file(plan).unlink(missing_ok=True)
    return lock


class Session:
    """A session is one reading of the Snakefile.

    `workflow`, `config` and `checkpoints` are Snakemake's objects of those names.
    """

    def __init__(self, workflow: Any, config: dict[str, Any], checkpoints: Any) -> None:
        self._workflow, self._checkpoints = workflow, checkpoints
        self.plan = Plan(validate_config(_given(workflow, config)))
        if self.plan.lacks_spans:
            from slrpipe.pipeline.stages.download import fetch_spans

            fetch_spans(self.plan)
        self.graph, self._ledger, self._workers = JobGraph(self.plan), Ledger(self.plan.results), Workers()
        self._leads = _asked(workflow, "is_main_process", FAULTS not in os.environ)
        """It is false where Snakemake has started itself again for one job, as it does on a node."""
        self._has_lock = FAULTS in os.environ  # `slrpipe run` holds it, and sums up
        self._sums_up, self._is_refused = self._leads and not self._has_lock, False
        self._marked: set[Job] = set()
        self._awaited: set[Job] = set()
        """These are the checkpoints that were out of date."""
        self._hidden: set[Job] = set()
        """These are the jobs of which Snakemake is not told, since they are up to date. Decades have thousands.

        Plain Snakemake is told of all, since its user may force or draw them.
        """
        choose_kernel_cache(self.plan.work, _asked(workflow, "remote_exec", not self._leads))

    def mark(self, rule: str, name: str = "") -> Path:
        return self.plan.work / "done" / rule / (name or "all")

    def log(self, rule: str, name: str = "") -> Path:
        return self.plan.work / "logs" / rule / f"{name or 'all'}.log"

    def job(self, rule: str, wildcards: Any) -> Job:
        name = "/".join(wildcards[part] for part in ("key", "batch", "name") if part in wildcards.keys())  # noqa: SIM118
        if (rule, name) not in self.graph.by_name:
            raise SlrpipeError(f"This config has no job {rule} {name}".strip() + ".")
        return self.graph.by_name[rule, name]

    def needs(self, rule: str) -> Callable[[Any], list[Path]]:
        """Return a rule's input: the marks of the jobs that it needs."""

        def marks(wildcards: Any) -> list[Path]:
            with plain_errors():
                self._await_round_of(job := self.job(rule, wildcards))
            return [self.mark(need.rule, need.name) for need in job.needs if need not in self._hidden]

        return marks

    def everything(self, _wildcards: Any) -> list[Path]:
        """Return the input of the default target.

        It names each job that may be due, so damaged files are made again.
        """
        with plain_errors():
            self._await_round_of(self.graph.report)
        return [self.mark(job.rule, job.name) for job in self.graph if job not in self._hidden]

    def key(self, rule: str) -> Callable[[Any], str]:
        """Return a rule's parameter: the checksum of its job's code, settings and files."""

        def key(wildcards: Any) -> str:
            job = self.job(rule, wildcards)
            with plain_errors():
                return self._ledger.key(job) if job in self._marked or not self._leads else ""

        return key

    def threads(self, rule: str) -> Callable[[Any], int]:
        return lambda wildcards: self.job(rule, wildcards).threads

    def _gates_before(self, job: Job) -> list[Job]:
        gates = [gate for gate in (self.graph.download, self.graph.prepare) if gate]
        return gates[: gates.index(job)] if job in gates else gates

    def _await_round_of(self, job: Job) -> None:
        """Wait for a job's round.

        Snakemake's `get` raises until the checkpoint has run, and the input function is then called again.
        """
        if not self._leads:
            return  # a job is started elsewhere only when its round has come
        if self.graph.report not in self._marked:
            self._try_lock()
            self._set_marks()
        for gate in self._gates_before(job):
            if gate in self._awaited:
                getattr(self._checkpoints, gate.rule).get()

    def _set_marks(self) -> None:
        """Set the marks of each round whose turn has come.

        All are set before Snakemake looks at any, since it remembers.
        """
        for gate in self._gates_before(self.graph.report):
            if gate not in self._marked:
                self._set_marks_of([gate])
                if not self._ledger.is_current(gate):
                    self._awaited.add(gate)
                if gate is self.graph.prepare and gate in self._awaited:
                    from slrpipe.pipeline.coverage import require_coverage

                    require_coverage(self.plan)
            if gate in self._awaited and not self.mark(gate.rule).exists():
                return
        self._set_marks_of(self.graph.rest)
        if not self._sums_up and not _forces_jobs(self._workflow):
            self._hidden = set(filter(self._ledger.is_current, self.graph.rest)) - {self.graph.report}
        if self._sums_up and all(map(self._ledger.is_current, self.graph)):
            atexit.register(self.sum_up)  # Snakemake calls no hook when there is nothing to do

    def _set_marks_of(self, jobs: list[Job]) -> None:
        for job in jobs:
            self._ledger.key(job)  # a file that is missing stops the run here
        for job, mark in ((job, self.mark(job.rule, job.name)) for job in jobs if self._has_lock):
            if not self._ledger.is_current(job):
                mark.unlink(missing_ok=True)
                continue
            if not mark.exists():
                mark.parent.mkdir(parents=True, exist_ok=True)
                mark.touch()
            if job is not self.graph.report and mark.stat().st_mtime != _MARK_TIME:
                os.utime(mark, (_MARK_TIME, _MARK_TIME))
        self._marked.update(jobs)
        self._ledger.checksums.save()

    def _try_lock(self) -> None:
        """Try to take the lock.

        A dry run writes nothing in a fresh folder, and leaves the marks of another run alone.
        """
        if not (self._has_lock or self._is_refused) and self.plan.work.is_dir():
            try:
                self._lock, self._has_lock = claim_results(self.plan, None), True
            except BusyError as error:
                self._is_refused = True
                print(f"slrpipe: {error}", file=sys.stderr)

    def start(self) -> None:
        """Do what the Snakefile's `onstart` must."""
        if self._is_refused:
            raise BusyError(self.plan.results)
        if not self._has_lock:
            self._lock, self._has_lock = claim_results(self.plan, None), True
        os.environ[FAULTS] = str(faults_file(self.plan))
        lift_default_rate_limit(self._workflow)
        work_in_order(self._workflow)

    def run(self, rule: str, wildcards: Any, threads: int) -> bool:
        """Run one job, and return whether it succeeded."""
        job = self.job(rule, wildcards)
        self._ledger.key(job)
        if job is self.graph.prepare:  # it would read every input again
            self._ledger.checksums.save()
        more = {"threads": threads} if job.threads > 1 else {}
        if job.fresh:
            self._workers.close()
        if job is self.graph.report and self._leads:  # it leaves the other cores idle
            threading.Thread(target=self._remember_files, args=[self.graph.rest[:-1]], daemon=True).start()
        if (written := self._workers.run(job.call, more, self.log(job.rule, job.name))) is None:
            return False
        try:
            with plain_errors():
                self._ledger.record(job, written)
        except SystemExit as fault:
            print(fault, file=sys.stderr)
            return False
        return True

    def _remember_files(self, jobs: Iterable[Job]) -> None:
        """Read the new files now, while they are in memory, so that the next run plans fast."""
        for job in (job for job in jobs if job not in self._hidden):
            self._ledger.checksums.of(self._ledger.files(job))

    def finish(self) -> None:
        """Do what the Snakefile's `onsuccess` must."""
        self._remember_files(self.graph)
        self._ledger.checksums.save()
        if self._sums_up:
            atexit.unregister(self.sum_up)
            atexit.register(self.sum_up)

    def fail(self) -> None:
        """Do what the Snakefile's `onerror` must."""
        if self._sums_up:
            atexit.unregister(self.sum_up)
            atexit.register(print, f"\nslrpipe: {failure(self.plan, faults(self.plan))}", file=sys.stderr)

    def sum_up(self) -> None:
        print(f"\n{summary(self.plan)}")


def _asked(workflow: Any, name: str, otherwise: bool) -> bool:
    """Read an attribute of the workflow. Snakemake does not promise these, so each has a stand-in."""
    return bool(getattr(workflow, name, otherwise))


def _forces_jobs(workflow: Any) -> bool:
    """Tell whether a profile asks for jobs that are up to date, or for targets of its own."""
    settings = getattr(workflow, "dag_settings", None)
    return any(getattr(settings, name, True) for name in ("forceall", "forcerun", "until", "targets"))


def _given(workflow: Any, config: dict[str, Any]) -> dict[str, Any]:
    """Return the config as it was given.

    The files are read again, since Snakemake's YAML would change values such as 0304206.

    It would also merge a `configfile:` into the user's, so the default one is read only when none is given.
    """
    try:
        paths, typed = workflow.overwrite_configfiles, workflow.config_settings.config
    except AttributeError:  # a release that keeps them elsewhere still gives their merged values
        if {"start", "satellites"} <= config.keys() or not DEFAULT_CONFIG.exists():
            return config
        paths, typed = [], config
    values: dict[str, Any] = {}
    for path in paths or [DEFAULT_CONFIG]:
        values = merged(values, read_config(path))
    return merged(values, {key: str(v) if isinstance(v, int | float) else v for key, v in typed.items()})
