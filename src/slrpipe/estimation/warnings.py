"""Tell what casts doubt on a window, an arc or a station, in words that name the cause."""

from collections.abc import Iterable, Iterator
from functools import cached_property

import numpy as np

from slrpipe.core.arrays import Floats, root_mean_square
from slrpipe.core.constants import GM_EARTH
from slrpipe.earth.geodetic import geodetic, local_axes, local_offsets
from slrpipe.estimation.datum import LEAST_CORE
from slrpipe.estimation.helmert import Helmert
from slrpipe.estimation.knowledge import MOVE, PASS, Finding
from slrpipe.estimation.lost_stations import lost_stations
from slrpipe.estimation.observation_equations import ObservationEquations
from slrpipe.estimation.results import SolvedWeek
from slrpipe.estimation.weather import weather_doubts
from slrpipe.ranging.arc import FittedArc
from slrpipe.ranging.sites import NO_ECCENTRICITY

_POOR_FIT, _ASTRAY = 0.1, 0.06
WEAK_POSITION = 0.1
"""A position with a larger error, in metres, is of no use."""
_LEAST_PASSES_OF_STATION, _LEAST_PASSES_OF_ARC = 3, 10
_WEAK_ORBIT, _WEAK_GEOCENTRE, _FAR_GEOCENTRE = 0.3, 0.012, 0.025
_LEAST_SHARE_USED, _WEIGHTY_SHARE, _GROSS = 0.7, 0.04, 5.0
_LEAST_STEPS = 60
"""With fewer steps in a revolution, the integrator's error passes a millimetre."""


def _joined(*parts: Iterable[str]) -> str:
    return "; ".join(dict.fromkeys(text for part in parts for text in part))


def arc_doubts(
    arc: FittedArc, error: float = 0.0, weakness: bool = True, residuals: Floats | None = None
) -> Iterator[str]:
    """Yield the doubts on an arc whose orbit has this `error`, with or without that on its `weakness`.

    The `residuals` are those of the window's solution. Unlike the orbit's, they hold stations far from the frame.
    """
    if arc.orbit is None:
        return
    name, used = arc.satellite, arc.points.used
    if arc.rms > _POOR_FIT:
        yield f"the orbit of {name} fits only to {1e3 * arc.rms:.0f} mm"
    elif residuals is not None:
        points = arc.modelled
        if (rms := root_mean_square(left := residuals[points.used])) > _POOR_FIT:
            worst = points.station[points.used][abs(left).argmax()]
            yield f"the solution fits {name} only to {1e3 * rms:.0f} mm, and worst at {worst}"
    if weakness and (error > _WEAK_ORBIT or arc.passes < _LEAST_PASSES_OF_ARC):
        yield f"{arc.passes} passes determine the orbit of {name} only to {error:.2f} m"
    if used.mean() < _LEAST_SHARE_USED:
        yield f"only {used.mean():.0%} of the points of {name} fit"
    period = 2 * np.pi * np.sqrt(arc.orbit.mean_radius**3 / GM_EARTH)
    if period / arc.orbit.step < _LEAST_STEPS:
        yield f"orbit.step_s is too long for {name}, whose limit is {period / _LEAST_STEPS:.0f} s"


class Warnings:
    """These are the warnings of one solved window."""

    def __init__(self, network: ObservationEquations, solved: SolvedWeek) -> None:
        self.network, self.solved = network, solved.expected

    def _cause(self, cause: str, finding: Finding) -> str:
        if cause == MOVE:
            return f"a move of {1e3 * finding.size:.0f} mm"
        if cause == PASS:
            return f"a pass of {finding.satellite} at {finding.pass_start[:16]}, {1e3 * finding.size:+.0f} mm off"
        return next(effect for effect in self.network.effects if effect.kind == cause).describe(finding.size)

    def _in_words(self, finding: Finding) -> str:
        rivals = "".join(
            f", or else its {'position' if name == MOVE else name.replace('_', ' ')}"
            for name in finding.rivals
        )
        done = {MOVE: "kept out of the datum", PASS: "rejected"}.get(finding.cause, "estimated")
        return f"{finding.station} has {self._cause(finding.cause, finding)}{rivals} ({done})"

    @cached_property
    def _lost(self) -> dict[str, tuple[str, int]]:
        return lost_stations(self.network.arcs)

    @cached_property
    def _astray(self) -> dict[str, str]:
        """Return the stations that are far from a position which the frame does not vouch for, so no test failed."""
        network, frame = self.network, self.solved.frame
        tested = {one.station for one in self.solved.knowledge.station_faults}
        found = {}
        for station in set(network.sites.station[network.sites.incomplete].tolist()) - tested:
            places = frame.places(network.position(station))
            distance = np.linalg.norm(frame.correction[places])
            if distance > max(_ASTRAY, _GROSS * np.linalg.norm(frame.sigmas[places])):
                found[station] = (
                    f"{station} has a position {1e3 * distance:.0f} mm from the frame's (kept out of the datum)"
                )
        return dict(sorted(found.items()))

    @cached_property
    def repairs(self) -> str:
        """Name every fault that was found, and what was done about it."""
        lost = (text for text, _ in self._lost.values())
        return _joined(map(self._in_words, self.solved.knowledge.findings), self._astray.values(), lost)

    @cached_property
    def _weighty(self) -> set[str]:
        """Return the stations that carry so much of the solution that a gross fault of theirs is one of the window."""
        noise = self.solved.knowledge.noise
        names, counts = np.unique(self.network.used.station, return_counts=True)
        weights = counts / np.square([noise.get(name, 1.0) for name in names.tolist()])
        return set(names[weights > _WEIGHTY_SHARE * weights.sum()].tolist())

    def _of_window(self) -> Iterator[str]:
        network, solved = self.network, self.solved
        frame = network.sites.position[solved.core]
        if len(frame) <= LEAST_CORE:
            found = solved.frame.values[
                solved.frame.places(network.positions(network.sites.station[solved.core]))
            ]
            left = local_offsets(
                frame, Helmert.fit(frame, found.reshape(-1, 3)).residuals(frame, found.reshape(-1, 3))
            )
            worst = 1e3 * abs(left).max()
            yield f"the datum rests on {len(frame)} stations, which miss the frame by up to {worst:.0f} mm"
        if not np.ptp(np.sign(latitude := geodetic(frame)[1])):
            yield f"all core stations lie {'north' if latitude[0] > 0 else 'south'} of the equator"
        geocentre, errors = next(iter(solved.geocentre.values()))[:2]
        if errors.max() > _WEAK_GEOCENTRE:
            yield f"the network is thin: it gives the geocentre only to {1e3 * errors.max():.0f} mm"
        elif (abs(geocentre) > np.maximum(_FAR_GEOCENTRE, 3 * errors)).any():
            far = 1e3 * np.linalg.norm(geocentre)
            yield f"its {len(frame)} core stations put the geocentre {far:.0f} mm off, more than mass can move it"
        for arc in network.arcs:
            # A weak orbit has little weight, and harms only itself.
            left = solved.residuals[arc.satellite]
            yield from arc_doubts(arc, weakness=len(network.arcs) <= 2, residuals=left)
        for one in solved.knowledge.station_faults:
            if one.station in self._weighty and one.significance > _GROSS:
                yield self._in_words(one)
        read = sum(len(arc.points) for arc in network.arcs)
        yield from (text for text, count in self._lost.values() if count > 2 * _WEIGHTY_SHARE * read)

    @cached_property
    def of_window(self) -> str:
        return _joined(self._of_window())

    @cached_property
    def position_errors(self) -> dict[str, float]:
        """Return by station the largest of its errors north, east and up."""
        sites, solution = self.network.sites, self.solved.frame
        errors, covariance = {}, solution.covariance
        for station, axes in zip(sites.station.tolist(), local_axes(sites.position), strict=True):
            places = solution.places(self.network.position(station))
            errors[station] = float(
                np.sqrt(np.diag(axes @ covariance[np.ix_(places, places)] @ axes.T).max())
            )
        return errors

    @cached_property
    def _weather(self) -> dict[str, str]:
        return weather_doubts(self.network)

    def _of_station(self, station: str) -> Iterator[str]:
        network = self.network
        findings = self.solved.knowledge.station_faults
        yield from (self._in_words(one) for one in findings if one.station == station)
        passes = network.passes_by_station[station]
        few = f"{passes} pass{'es' * (passes > 1)}"
        if (error := self.position_errors[station]) > WEAK_POSITION:
            yield f"{few} cannot place it: its error is {error:.2f} m"
        elif passes < _LEAST_PASSES_OF_STATION:
            yield f"it has only {few}, so a fault would not show"
        if NO_ECCENTRICITY in network.sites.remarks[network.sites.station == station][0]:
            yield "its eccentricity is not known, so this is the telescope's position and not the marker's"
        if station in self._weather:
            yield self._weather[station]

    def of_station(self, station: str) -> str:
        """Return the station's own warnings, without those of the window."""
        return _joined(self._of_station(station))
