"""Read the model files of a data folder once each, and cut them to what some windows need."""

from collections.abc import Callable, Collection
from dataclasses import replace
from datetime import date
from functools import cache, cached_property
from itertools import chain
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from slrpipe.archive.layout import aod1b_files
from slrpipe.caching.digests import state_of
from slrpipe.core.arrays import Epochs, Floats
from slrpipe.core.errors import Note, SlrpipeError
from slrpipe.core.intervals import Interval, covering
from slrpipe.core.timescales import ONE_DAY, to_mjd
from slrpipe.earth.dealiasing import Dealiasing, load_air_tides, load_dealiasing
from slrpipe.earth.displacements import LONGEST_GAP
from slrpipe.earth.field_tides import resized
from slrpipe.earth.gravity import spliced, standard_coefficients, with_mean_figure_axis
from slrpipe.earth.orientation import DailyOrientation, MeanPole
from slrpipe.earth.settings import ModelSettings
from slrpipe.earth.stations import StationModel
from slrpipe.formats.models.albedo import read_albedo
from slrpipe.formats.models.blq import OceanLoading, includes_geocentre, read_blq
from slrpipe.formats.models.centre_of_mass import read_centre_of_mass, table_release
from slrpipe.formats.models.displacements import Displacements, read_displacements
from slrpipe.formats.models.eop import EopTable, read_eop
from slrpipe.formats.models.icgem import read_icgem
from slrpipe.formats.models.ocean_tides import OceanTideModel
from slrpipe.formats.models.space_weather import SpaceWeather, read_space_weather
from slrpipe.formats.sinex.conventions import FrameConventions, read_frame_conventions
from slrpipe.formats.sinex.data_handling import DataHandling, centre_of_mass_release, read_data_handling
from slrpipe.formats.sinex.eccentricities import read_eccentricities
from slrpipe.formats.sinex.frame import Frame, read_frame
from slrpipe.formats.sinex.post_seismic import read_post_seismic
from slrpipe.formats.sinex.seasonal import SeasonalTerms, read_seasonal_terms
from slrpipe.formats.targets.quaternions import read_quaternions
from slrpipe.models import checks
from slrpipe.models.frame_rules import settled_conventions, settled_seasonal
from slrpipe.models.gravity_span import data_span, expected_error, span_remarks, trend_taken_back
from slrpipe.models.spacecraft import load_spacecraft
from slrpipe.models.tide_checks import load_ocean_tides
from slrpipe.models.values import ERROR_DEGREE, Models
from slrpipe.orbit.forces.earth_radiation_pressure import ROW_SINES
from slrpipe.orbit.settings import OrbitSettings
from slrpipe.satellites.target import Sphere, Target

T = TypeVar("T")
_FLARE = 1.5
_FORCES_WANTING = {
    "dealiasing": "No de-aliasing model is given: gravity estimates hold the full signal as observed.",
    "albedo": "No albedo maps are given: the zonal model of Knocke et al. (1988) is used.",
}


@cache
def _read_once(reader: Callable[..., Any], path: Path, _state: str, *arguments: Any) -> Any:
    return reader(path, *arguments)


def _read(reader: Callable[..., T], path: Path, *arguments: Any) -> T:
    return _read_once(reader, path, state_of(path.stat()), *arguments)


def _load_data_handling(path: Path) -> tuple[DataHandling, list[str]]:
    notes: list[Note] = []
    return read_data_handling(path, notes), [str(replace(note, path=path.name)) for note in notes]


def _load_space_weather(path: Path) -> tuple[SpaceWeather, Epochs]:
    """Return the indices without flares, and the days of those.

    A flare during the daily measurement says nothing about the day, and breaks the density model.
    """
    weather = read_space_weather(path)
    usual = np.median(np.lib.stride_tricks.sliding_window_view(np.pad(weather.f107, 2, "edge"), 5), axis=1)
    flare = weather.f107 > _FLARE * usual
    return replace(weather, f107=np.where(flare, usual, weather.f107)), weather.day[flare]


def for_stations(table: Any, stations: Collection[str]) -> Any:
    return None if table is None else table[np.isin(table.station, list(stations))]


def during(table: Any, start: np.datetime64, end: np.datetime64) -> Any:
    return None if table is None else table[(table.start < end) & (table.end > start)]


class ModelLoader:
    def __init__(self, data: Path, settings: ModelSettings) -> None:
        self.data, self.settings = data, settings
        self._read_attitude = cache(read_quaternions)

    def _path(self, key: str) -> Path:
        path = self.settings.path(key, self.data)
        assert path is not None
        return path

    def _optional(self, key: str, reader: Callable[..., T], *arguments: Any) -> T | None:
        """Read the file that a key of the settings names, unless it is unset or switched off."""
        path = self.settings.path(key, self.data)
        return None if path is None else _read(reader, path, *arguments)

    def _required(self, key: str, reader: Callable[..., T], *arguments: Any) -> T:
        content = self._optional(key, reader, *arguments)
        assert content is not None
        return content

    @cached_property
    def eop(self) -> EopTable:
        """Join the files of Earth orientation. Each carries on where the one before it ends."""
        tables: list[EopTable] = []
        for path in (paths := self.settings.eop_paths(self.data)):
            table = _read(read_eop, path, self.settings.predicted_eop and path == paths[-1])
            tables.append(table[table.mjd > max((t.mjd.max() for t in tables if len(t)), default=0)])
        return EopTable.concatenate(tables)

    @cached_property
    def _frame(self) -> tuple[Frame, FrameConventions, list[str]]:
        """Return the frame, the conventions that a run with it has, and remarks."""
        frame, on_stations = checks.checked_frame(self._path("frame"), self._required("frame", read_frame))
        stated = self._required("frame", read_frame_conventions)
        conventions, on_conventions = settled_conventions(stated, frame, self.settings)
        return frame, conventions, on_stations + on_conventions

    @property
    def frame(self) -> Frame:
        return self._frame[0]

    @property
    def conventions(self) -> FrameConventions:
        return self._frame[1]

    @property
    def pole(self) -> MeanPole:
        if self.settings.mean_pole != "auto":
            return self.settings.mean_pole
        return self.conventions.mean_pole or "secular"

    @cached_property
    def _seasonal(self) -> tuple[SeasonalTerms | None, list[str]]:
        if "seasonal" in self.settings.without:
            return None, []
        key = "seasonal" if self.settings.seasonal else "frame"
        is_own = self._required(key, read_frame_conventions).is_own
        return settled_seasonal(
            self._path(key), self._required(key, read_seasonal_terms), is_own, self.settings
        )

    @property
    def _is_piecewise_linear(self) -> bool:
        """Tell whether the frame follows an earthquake with short solutions, as those before ITRF2014 do."""
        return (self.conventions.itrf or 2014) < 2014

    def gravity(self, degree: int, epoch: np.datetime64) -> Floats:
        return self._gravity(degree, epoch)[0]

    def _gravity(self, degree: int, epoch: np.datetime64) -> tuple[Floats, Floats, list[str]]:
        """Return the coefficients, the errors to expect of the low ones, and remarks."""
        model = self._required("gravity", read_icgem, degree)
        span = data_span(model, self.settings.gravity_span)
        coefficients = standard_coefficients(model, epoch, self.settings.tide_system)
        coefficients += trend_taken_back(model, span, epoch)
        error = resized(expected_error(model, span, epoch), ERROR_DEGREE)
        misfit, remarks = checks.check_gravity(self._path("gravity"), model, coefficients)
        error[0, 2, 0] = np.hypot(error[0, 2, 0], misfit)
        rule = self.settings.figure_axis
        if rule == "mean_pole" or (rule == "auto" and not model.time_variable):
            coefficients = with_mean_figure_axis(coefficients, epoch, self.pole)
        remarks += span_remarks(model, span, epoch)
        if model.max_degree < degree and (
            extension := self._optional("gravity_extension", read_icgem, degree)
        ):
            model = replace(extension, tide_system="zero_tide")  # its C20 is not used
            higher = standard_coefficients(model, epoch)
            checks.check_gravity(self._path("gravity_extension"), model, higher)
            coefficients = spliced(coefficients, higher)
        if model.max_degree < degree:
            raise SlrpipeError(
                f"The gravity model {model.name} ends at degree {model.max_degree}, but the orbit needs {degree}. "
                "Lower orbit.degree, or name a longer model in models.gravity_extension."
            )
        return resized(coefficients, degree), error, remarks

    def _blq(self) -> OceanLoading | None:
        if (
            self._optional("ocean_loading", includes_geocentre)
            and "tidal_geocentre" not in self.settings.without
        ):
            raise SlrpipeError(
                f"{self.settings.ocean_loading} includes the motion of the geocentre, which would count twice. "
                "Use a BLQ file without that correction, or put tidal_geocentre in models.without."
            )
        return self._optional("ocean_loading", read_blq)

    def _non_tidal(
        self, names: Collection[str], start: np.datetime64, end: np.datetime64
    ) -> Displacements | None:
        series = for_stations(self._optional("non_tidal_loading", read_displacements), names)
        if series is None:
            return None
        return series[(series.epoch >= start - LONGEST_GAP) & (series.epoch <= end + LONGEST_GAP)]

    def stations(self, names: Collection[str], start: np.datetime64, end: np.datetime64) -> StationModel:
        frame = self._frame[0]
        eccentricities = self._required("eccentricities", read_eccentricities)
        checks.check_eccentricities(self._path("eccentricities"), eccentricities)
        if (post_seismic := self._optional("post_seismic", read_post_seismic)) is not None:
            checks.check_post_seismic(self._path("post_seismic"), post_seismic, frame)
        return StationModel(
            for_stations(frame, names),
            during(for_stations(eccentricities, names), start, end),
            for_stations(post_seismic, names),
            self._blq(),
            self._non_tidal(names, start, end),
            for_stations(self._seasonal[0], names),
            self._is_piecewise_linear,
        )

    def space_weather(self, start: np.datetime64, end: np.datetime64) -> tuple[SpaceWeather, list[str]]:
        """Return the indices, with a remark for each day whose flux was replaced, and for predicted days."""
        weather, flares = self._required("space_weather", _load_space_weather)
        weather = weather[(weather.day >= start - 2 * ONE_DAY) & (weather.day <= end)]
        if len(weather) < (end - start) / ONE_DAY + 3:
            raise SlrpipeError(
                f"{self.settings.space_weather} does not cover the days up to {end.astype('datetime64[D]')}. "
                "Name a newer file in models.space_weather."
            )
        days = np.intersect1d(flares, weather.day).astype("datetime64[D]")
        remarks = [f"The solar flux of {day} is a flare's: the median of five days is used." for day in days]
        for day in weather.day[~weather.observed][:1].astype("datetime64[D]"):
            remarks.append(f"The space weather from {day} on is predicted, not observed.")
        return weather, remarks

    def _radiation(self, windows: list[Interval]) -> tuple[Floats | None, list[str]]:
        """Return albedo and emissivity for each window's middle month, every two degrees of longitude; and remarks."""
        months = [window.middle.astype("datetime64[M]") for window in windows]
        maps = [self._optional("albedo", read_albedo, month) for month in months]
        cells = np.arcsin(ROW_SINES), np.radians(np.arange(1, 360, 2))
        lacking = {month for month, one in zip(months, maps, strict=True) if one and one.climatology}
        remarks = [
            f"The albedo file lacks {month} itself: its mean map is used." for month in sorted(lacking)
        ]
        return np.array([one.at(*cells) for one in maps if one]) if all(maps) else None, remarks

    def _air_tides(self, degree: int) -> tuple[OceanTideModel | None, list[str]]:
        """Return AOD1B's own tides, which replace the built-in ones as a whole; and remarks."""
        folder = self.settings.path("dealiasing", self.data)
        if (tides := load_air_tides(folder, degree) if folder else None) is None:
            return None, []
        lacking = [name for name in ("S1", "S2") if name not in tides.names]
        return tides, [f"AOD1B's tide files lack {name}, so that air tide is left out." for name in lacking]

    def _remarks(self, table: Path | None) -> list[str]:
        settings = self.settings
        wanting = {
            "post_seismic": "No post-seismic terms are given: stations that need them are never core stations.",
            "data_handling": "No Data Handling File is given: no known bias is applied.",
        }
        if self._is_piecewise_linear:
            del wanting["post_seismic"]
        remarks = [remark for key, remark in wanting.items() if getattr(settings, key) is None]
        named = self._optional("data_handling", centre_of_mass_release)
        if named and table and (used := _read(table_release, table)) != named:
            remarks.append(
                f"The Data Handling File goes with centre-of-mass release {named}, but {table.name} is "
                f"{f'release {used}' if used else 'of no stated release'}."
            )
        return remarks

    def dealiasing_files(self, windows: list[Interval]) -> list[Path]:
        folder = self.settings.path("dealiasing", self.data)
        days = covering(windows)
        return aod1b_files(folder, days.first_day, date.fromisoformat(days.after)) if folder else []

    def range_models(self, target: Target, windows: list[Interval], stations: Collection[str]) -> Models:
        """Return what it takes to model the ranges to a given orbit. It holds no model of any force."""
        start, end = covering(windows).start, covering(windows).end
        first, last = float(to_mjd(start)), float(to_mjd(end))
        DailyOrientation(self.eop, first, last)
        checks.check_leap_seconds(self.eop, last)
        table, centre_of_mass = self.settings.table_path(target.centre_of_mass_table, self.data), None
        if table:
            centre_of_mass = _read(read_centre_of_mass, table)
            checks.check_centre_of_mass(table, centre_of_mass, (target.centre_of_mass_mm or 0) / 1000)
        handling, on_handling = self._optional("data_handling", _load_data_handling) or (None, [])
        return Models(
            windows=list(windows),
            eop=self.eop[(self.eop.mjd > first - 3) & (self.eop.mjd < last + 3)],
            pole=self.pole,
            stations=self.stations(stations, start, end),
            gravity=np.zeros(0),
            data_handling=during(for_stations(handling, stations), start, end),
            centre_of_mass=centre_of_mass,
            spacecraft=load_spacecraft(self.data, target, covering(windows), self._read_attitude),
            remarks=[*self._remarks(table), *self._frame[2], *self._seasonal[1], *on_handling],
        )

    def models(
        self,
        sphere: Sphere,
        orbit: OrbitSettings,
        windows: list[Interval],
        stations: Collection[str],
        dealiasing: Dealiasing | None = None,
    ) -> Models:
        """Load the models of some windows, or raise an error, with what to do, when a file does not serve them.

        `dealiasing` is that of an earlier call, and spares reading its files again.
        """
        start, end = covering(windows).start, covering(windows).end
        ranging = self.range_models(sphere, windows, stations)
        drag = sphere.feels_drag and "drag" not in self.settings.without
        if self.settings.name("dealiasing") and dealiasing is None:
            dealiasing = load_dealiasing(self.dealiasing_files(windows), orbit.tide_degree, start, end)
        weather, on_weather = self.space_weather(start, end) if drag else (None, [])
        radiation, on_radiation = self._radiation(windows)
        air_tides, on_air_tides = self._air_tides(orbit.tide_degree)
        ocean, on_ocean = self._optional("ocean_tides", load_ocean_tides, orbit.tide_degree) or (None, [])
        gravity, errors, on_gravity = zip(
            *(self._gravity(orbit.degree, window.middle) for window in windows), strict=True
        )
        remarks = [
            *ranging.remarks,
            *(remark for key, remark in _FORCES_WANTING.items() if getattr(self.settings, key) is None),
            *chain(*on_gravity),
            *on_ocean,
        ]
        return replace(
            ranging,
            gravity=np.array(gravity),
            gravity_error=np.array(errors),
            ocean_tides=ocean,
            air_tides=air_tides,
            dealiasing=dealiasing,
            radiation=radiation,
            space_weather=weather,
            remarks=list(dict.fromkeys([*remarks, *on_weather, *on_radiation, *on_air_tides])),
        )
