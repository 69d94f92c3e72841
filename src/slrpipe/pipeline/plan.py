"""Work out what a config asks for: its windows in batches, and a folder for each stage's settings.

A folder's name is a hash of the stage's settings and of the stages before it, so variants share every stage in which
they agree. Dates, code and file contents never enter: the ledger has a batch's file rewritten when these change.
The Snakefile imports this module, so it loads neither numba nor pandas.
"""

from dataclasses import asdict, dataclass, is_dataclass, replace
from datetime import date
from functools import cached_property
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from slrpipe.archive.holdings import Holdings
from slrpipe.archive.layout import orbit_files
from slrpipe.caching.digests import fingerprint
from slrpipe.caching.sources import plugin_key
from slrpipe.config import Config, Satellite, Variant
from slrpipe.config.errors import ConfigError
from slrpipe.config.studies import packaged_studies
from slrpipe.config.variants import expand_variants
from slrpipe.config.windows import WindowSettings
from slrpipe.core.intervals import Interval, covering
from slrpipe.core.registry import Terms
from slrpipe.earth.settings import FILE_KEYS, ModelSettings, locate
from slrpipe.estimation.product_settings import ProductSettings
from slrpipe.estimation.settings import (
    QUARTERS_AFTER,
    QUARTERS_BEFORE,
    Additions,
    DatumSettings,
    StackSettings,
    in_order,
    loosely_held_degree,
    quarter_of,
    up_to,
)
from slrpipe.models.target_files import spacecraft_files, target_file_names
from slrpipe.normal_points.settings import NormalPointSettings
from slrpipe.pipeline.outbox import OUTBOX
from slrpipe.ranging.physics import Physics

BATCH_MONTHS = 3
"""A job takes the weeks that start in one quarter. With fewer, starting Python costs more than the science."""
_BATCHES_OF_A_SHORT_RUN = 20


def as_json(value: Any) -> Any:
    if isinstance(value, BaseModel):
        return value.model_dump(mode="json")
    return asdict(value) if is_dataclass(value) and not isinstance(value, type) else str(value)


def _plugin_code(terms: Terms) -> list[str]:
    return [plugin_key(path) for path in terms.plugins]


@dataclass(frozen=True)
class Source:
    """A source is one satellite's normal points."""

    satellite: str
    normal_points: NormalPointSettings | None
    window: WindowSettings

    @cached_property
    def key(self) -> str:
        return f"{self.satellite}-{fingerprint(self.normal_points, self.window)}"


@dataclass(frozen=True)
class Arcs:
    """This is one satellite's screening and fit."""

    source: Source
    satellite: Satellite
    models: ModelSettings
    physics: Physics
    coefficients: tuple[tuple[int, int, int], ...]

    @property
    def window(self) -> WindowSettings:
        return self.source.window

    def _key(self, stage: str, *parts: Any) -> str:
        return f"{self.satellite.name}-{fingerprint(stage, *parts)}"

    @cached_property
    def models_key(self) -> str:
        degrees = self.satellite.orbit.degree, self.satellite.orbit.tide_degree
        return self._key("models", self.source.key, self.models, self.satellite.sphere, degrees)

    @cached_property
    def screen_key(self) -> str:
        return self._key(
            "screen",
            self.models_key,
            self.satellite,
            replace(self.physics, factors=()),
            self.coefficients,
            _plugin_code(self.physics.terms),
        )

    @cached_property
    def key(self) -> str:
        return self._key("fit", self.screen_key, self.physics.factors)


@dataclass(frozen=True)
class Weeks:
    """These are a variant's weekly solutions."""

    arcs: tuple[Arcs, ...]
    stack: StackSettings
    additions: Additions
    datum: DatumSettings
    coefficients: tuple[tuple[int, int, int], ...]
    products: ProductSettings

    @property
    def window(self) -> WindowSettings:
        return self.arcs[0].window

    @cached_property
    def stack_key(self) -> str:
        return fingerprint(
            [arcs.key for arcs in self.arcs],
            self.stack,
            self.additions,
            _plugin_code(self.additions.terms),
        )

    @cached_property
    def key(self) -> str:
        return fingerprint(self.stack_key, self.datum, self.coefficients, self.products)


def _weeks_of(variant: Variant) -> Weeks:
    recipe = variant.recipe
    low = sum(satellite.sphere.feels_drag for satellite in variant.satellites)
    loose_degree = min(
        loosely_held_degree(low), *(satellite.orbit.degree for satellite in variant.satellites)
    )
    carried = tuple(in_order([*variant.coefficients, *up_to(loose_degree)]))
    terms = variant.terms
    models = recipe.models.model_copy(update={"without": terms.without})

    def arcs_of(satellite: Satellite) -> Arcs:
        physics = Physics(
            satellite=satellite.name,
            sphere=satellite.sphere,
            orbit=satellite.orbit,
            without=terms.without,
            troposphere=models.troposphere,
            terms=terms.of_arcs,
            factors=terms.factors,
            exclusions=recipe.stations.exclude,
        )
        return Arcs(
            Source(satellite.name, recipe.normal_points, recipe.window), satellite, models, physics, carried
        )

    arcs = tuple(map(arcs_of, sorted(variant.satellites, key=lambda satellite: satellite.name)))
    return Weeks(
        arcs, recipe.stack, terms.of_solution, recipe.datum, tuple(variant.coefficients), recipe.products
    )


class Plan:
    def __init__(self, config: Config) -> None:
        self.config, self.variants = config, expand_variants(config)
        self.data = config.data or config.download.cache
        self._holdings: dict[tuple[str, bool], Holdings] = {}
        self.results, self.work = config.results, config.results / "work"
        self.solutions = {
            name: _weeks_of(variant) for name, variant in self.variants.items() if variant.satellites
        }
        if self.solutions and config.start is None:
            raise ConfigError('Give the first day to process, such as "start: 2026-04-12".')
        arcs = [arcs for weeks in self.solutions.values() for arcs in weeks.arcs]
        # The task behind each stage's keys.
        self.sources = {task.source.key: task.source for task in arcs}
        self.model_cuts = {task.models_key: task for task in arcs}
        self.screens = {task.screen_key: task for task in arcs}
        self.fits = {task.key: task for task in arcs}
        self.stacks = {task.stack_key: task for task in self.solutions.values()}
        self.solves = {task.key: task for task in self.solutions.values()}

    def locate(self, name: str | Path) -> Path:
        return locate(self.data, name)

    @property
    def lacks_spans(self) -> bool:
        """Tell whether a file that lists the windows is absent, so that no window is known yet."""
        names = filter(None, (task.window.spans for task in self.solutions.values()))
        return not all(self.locate(name).is_file() for name in names)

    @cached_property
    def _calendars(self) -> dict[WindowSettings, dict[str, list[Interval]]]:
        calendars: dict[WindowSettings, dict[str, list[Interval]]] = {}
        for settings in dict.fromkeys(task.window for task in self.solutions.values()):
            assert self.config.start is not None
            calendars[settings] = {}
            for window in settings.between(self.config.start, self.config.end, self.data):
                day = window.first_day
                month = (day.month - 1) // BATCH_MONTHS * BATCH_MONTHS + 1
                calendars[settings].setdefault(f"{day.year}-{month:02}", []).append(window)
            if not calendars[settings]:
                raise ConfigError(
                    f"No whole window lies from {self.config.start} to {self.config.last_day}. "
                    "Choose an earlier `start`, or another `window`."
                )
        return calendars

    def windows(self, task: Source | Arcs | Weeks) -> dict[str, list[Interval]]:
        """Return a task's own windows, by the first month of their batch. Variants may differ in them."""
        return self._calendars[task.window]

    @cached_property
    def batches(self) -> dict[str, list[Interval]]:
        """Return the windows of all variants together, by the first month of their batch."""
        found: dict[str, set[Interval]] = {}
        for calendar in self._calendars.values():
            for batch, windows in calendar.items():
                found.setdefault(batch, set()).update(windows)
        return {batch: sorted(found[batch]) for batch in sorted(found)}

    @property
    def is_long(self) -> bool:
        """Tell whether the tables of all batches together are large enough to need processes of their own."""
        return len(self.batches) > _BATCHES_OF_A_SHORT_RUN

    @property
    def weeks(self) -> list[str]:
        """Return the first days of all windows."""
        return sorted({window.first for windows in self.batches.values() for window in windows})

    def days(self, task: Source | None = None, batch: str | None = None) -> tuple[date, date]:
        """Return the first and the last day of all windows, or of those of one task, or of one of its batches."""
        batches = self.windows(task) if task else self.batches
        whole = covering(batches[batch] if batch else [one for some in batches.values() for one in some])
        return whole.first_day, whole.last_day

    def file(self, stage: str, key: str, batch: str, suffix: str = ".nc") -> Path:
        return self.work / stage / key / f"{batch}{suffix}"

    def arc_files(self, weeks: Weeks, batch: str) -> list[Path]:
        return [self.file("arcs", arcs.key, batch) for arcs in weeks.arcs]

    def cuts(self, arcs: Arcs, batch: str) -> tuple[Path, Path]:
        """Return a batch's own ranges and models."""
        return self.file("ranges", arcs.source.key, batch), self.file("models", arcs.models_key, batch)

    def week_files(self, weeks: Weeks, batch: str) -> tuple[list[Path], Path, Path]:
        """Return a batch's arcs, normal equations and solutions."""
        normals = self.file("normals", weeks.stack_key, batch)
        solutions = self.file("solutions", weeks.key, batch)
        return self.arc_files(weeks, batch), normals, solutions

    def evidence_files(self, weeks: Weeks, batch: str) -> list[Path]:
        """Return the evidence of the batches that the solutions of one batch draw on."""
        additions = weeks.additions
        whole_run = additions.terms.plugins or any(one.span == "run" for one in additions.estimate.values())
        reach = range(-QUARTERS_BEFORE, QUARTERS_AFTER + 1) if weeks.datum.refine else ()
        quarters = {name: quarter_of(windows[0]) for name, windows in self.windows(weeks).items()}
        near = [name for name, quarter in quarters.items() if whole_run or quarter - quarters[batch] in reach]
        return [self.file("evidence", weeks.stack_key, one) for one in near]

    def table_files(self, variant: str) -> list[Path]:
        task = self.solutions[variant]
        return [self.file("tables", task.key, batch, ".json") for batch in self.windows(task)]

    def provenance(self, variant: str) -> Path:
        return self.work / "provenance" / f"{variant}.json"

    def products(self, variant: str) -> Path:
        return self.work / "solutions" / self.solutions[variant].key / OUTBOX / "products"

    def sole_folder(self, task: Weeks) -> Path | None:
        """Return the folder of the variant that has these solutions. There is none if several variants share them."""
        names = [name for name, one in self.solutions.items() if one.key == task.key]
        return self.results / names[0] if len(names) == 1 else None

    def holdings(self, source: Source) -> Holdings:
        """Return a source's files, as they were when this plan first asked. Ask only once the downloads are done."""
        name, full_rate = source.satellite, source.normal_points is not None
        if (name, full_rate) not in self._holdings:
            memory = None if full_rate else self.work / "holdings" / f"{name}.json"
            self._holdings[name, full_rate] = Holdings(self.data, name, full_rate, memory)
        return self._holdings[name, full_rate]

    def range_files(self, source: Source, batch: str) -> list[Path]:
        return self.holdings(source).files(*self.days(source, batch))

    def predictions(self, source: Source, batch: str | None = None) -> list[Path]:
        return orbit_files(self.data, source.satellite, *self.days(source, batch))

    @staticmethod
    def model_keys(arcs: Arcs) -> list[str]:
        """Return the keys of `models` that name a file which these arcs read."""
        needs_weather = arcs.satellite.sphere.feels_drag and "drag" not in arcs.models.without
        return [
            key for key in FILE_KEYS if arcs.models.name(key) and (needs_weather or key != "space_weather")
        ]

    def model_files(self, arcs: Arcs) -> list[Path]:
        """Return the model files of some arcs, or raise an error, with what to do, for one that is missing."""
        models, keys = arcs.models, self.model_keys(arcs)
        paths = [models.path(key, self.data) for key in keys if key != "centre_of_mass"]
        paths += [
            models.table_path(arcs.satellite.sphere.centre_of_mass_table, self.data),
            *models.eop_paths(self.data),
            *(
                path
                for paths in spacecraft_files(self.data, arcs.satellite.sphere).values()
                for path in paths
            ),
        ]
        inside = [sorted(path.rglob("*")) if path.is_dir() else [path] for path in paths if path]
        return [path for some in inside for path in some if path.is_file()]

    def downloads(self) -> list[str]:
        """Return the files of the data folder, apart from ranges, that the run reads."""
        names = [getattr(arcs.models, key) for arcs in self.fits.values() for key in self.model_keys(arcs)]
        names += [name for arcs in self.fits.values() for name in arcs.models.eop]
        names += [name for arcs in self.fits.values() for name in target_file_names(arcs.satellite.sphere)]
        names += [task.window.spans for task in self.solutions.values() if task.window.spans]
        names += self.config.report.data_files
        names += [
            name for study in packaged_studies() if study.is_wanted(self) for name in study.downloads(self)
        ]
        return sorted({str(name) for name in names if not Path(name).expanduser().is_absolute()})

    def own_files(self, variant: str) -> list[Path]:
        """Return a variant's plug-ins, and the file that lists its windows."""
        recipe = self.variants[variant].recipe
        return [*recipe.plugins, *([self.locate(recipe.window.spans)] if recipe.window.spans else [])]

    @property
    def study_variants(self) -> list[str]:
        """Return the variants that have a study of their own: each with solutions. A run without ranges has one."""
        return list(self.solutions) or ["default"]
