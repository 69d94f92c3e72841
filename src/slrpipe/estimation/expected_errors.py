"""Turn formal errors into the errors to expect.

The formal errors hold the noise of the ranges and the stations' own errors. They treat the frame as perfect, and the
models of the orbits and of sub-daily rotation too. Here the frame's errors are carried through the datum, which makes
them grow when the network is thin or one-sided, and an allowance is added for the models.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from slrpipe.core.arrays import Floats, unit
from slrpipe.core.constants import EARTH_RADIUS, GM_EARTH, MAS
from slrpipe.core.parameters import Kind, Parameter, coefficient_index
from slrpipe.core.timescales import as_duration, seconds_between
from slrpipe.estimation.observation_equations import ArcRows, ObservationEquations
from slrpipe.estimation.parametrizations.short_arcs import COMPONENTS
from slrpipe.estimation.reference import expected_positions
from slrpipe.normals.equations import Constraint, NormalEquations
from slrpipe.normals.solutions import Solution

MODEL_FACTOR = 1.25
"""It multiplies every formal error and those of the frame, for the models' errors that outlast a pass."""
_OF_A_DAY = {"xp": 0.055 * MAS, "yp": 0.055 * MAS, "lod": 20e-6, "ut1": 14e-6}
"""This is what sub-daily rotation, a day's gravity and the a priori UT1 add to each day's pole and length of day."""
_UNMODELLED_FORCE = 4.5e-11
"""This is what thermal thrust and the errors of the tides leave once per revolution, in m/s²."""
_ZONAL_ERROR, _HIGHEST_ZONAL = 2e-11, 30
"""This is how far air, ocean and land water move a zonal coefficient from the a priori field, up to degree 10."""
_LONE_NODE = 6e-11
"""This is the error in C20 from the tides and the a priori UT1, which a single orbit's node cannot tell from it."""
_TIDAL_ALIASES = 2e-11
"""This is the error in C20 from the ocean tides, whose errors turn the nodes of low orbits to and fro for months."""
ORBIT_FACTOR = 1.5
_SAMPLES = 150


def frame_errors(
    network: ObservationEquations, solution: Solution, constraints: Sequence[Constraint]
) -> Floats:
    """Return a root, shape (parameters, 3 sites), of the covariance that the frame adds through some constraints."""
    positions = {name: k for k, name in enumerate(network.positions(network.sites.station))}
    sensitivity = np.zeros((len(solution.parameters), len(positions)))
    for one in (one for one in constraints if one.parameters and one.parameters[0] in positions):
        tight = np.broadcast_to(one.sigma, len(one.design)) < 1e-3
        weighted = (one.design / np.reshape(one.sigma, (-1, 1)))[tight]
        gain = solution.cofactor[:, solution.places(one.parameters)] @ weighted.T
        sensitivity[:, [positions[name] for name in one.parameters]] += gain @ weighted
    values, vectors = np.linalg.eigh(expected_positions(network)[1])
    return MODEL_FACTOR * sensitivity @ (vectors * np.sqrt(values.clip(0)))


def _forces_of_zonals(states: Floats) -> Floats:
    """Return by degree the force once per revolution that changes a circular orbit as fast as a unit zonal does.

    An even zonal turns the node, as `cross_sin` does. An odd one moves the eccentricity vector, as `along_cos` does.
    """
    radius = np.linalg.norm(states[:, :3], axis=1).mean()
    cos_i = unit(np.cross(states[:, :3], states[:, 3:]))[:, 2].mean()
    degree, sin_i = np.arange(_HIGHEST_ZONAL + 1), np.sqrt(1 - cos_i**2)
    sine = np.sin(np.linspace(0, 2 * np.pi, 64, endpoint=False))
    at_equator, at_pole, *along = np.polynomial.legendre.legvander(
        [0.0, cos_i, *(sin_i * sine)], _HIGHEST_ZONAL
    )
    # The derivative of a Legendre polynomial is a sum over every other one of lower degree.
    slope = np.cumsum(np.roll((2 * degree + 1) * at_pole, 1) * (degree % 2 == 0) * (degree > 0))
    shape = np.where(degree % 2, (1 - degree) * (sine @ along) / len(sine), -2 * sin_i * at_equator * slope)
    return GM_EARTH / radius**2 * np.sqrt(2 * degree + 1) * (EARTH_RADIUS / radius) ** degree * shape


def errors_of_fixed_forces(
    network: ObservationEquations, equations: NormalEquations, solution: Solution, fixed: Sequence[Parameter]
) -> Floats:
    """Return a root of the covariance from some accelerations, which the solution held at zero and nature does not.

    The pieces of one acceleration err together. So do all orbits, under each zonal that the solution
    lacks: a few low satellites cannot tell those from the coefficients that it has.
    """
    shapes = list(dict.fromkeys(name[1:3] for name in fixed))
    causes = [[_UNMODELLED_FORCE * (name[1:3] == shape) for name in fixed] for shape in shapes]
    carried = {coefficient_index(name) for name in solution.select(Kind.GRAVITY)}
    by_satellite = {rows.arc.satellite: _forces_of_zonals(rows.orbit.states) for rows in network.rows}
    for degree in (degree for degree in range(2, _HIGHEST_ZONAL + 1) if (0, degree, 0) not in carried):
        error, alike = _ZONAL_ERROR * min(1.0, 10 / degree), "along_cos" if degree % 2 else "cross_sin"
        causes.append(
            [error * by_satellite[name.owner][degree] * (name.component == alike) for name in fixed]
        )
    coupling = equations.matrix[np.ix_(equations.places(solution.parameters), equations.places(fixed))]
    root = solution.cofactor @ (coupling @ np.reshape(causes, (len(causes), len(fixed))).T)
    is_c20 = [
        name.kind == Kind.GRAVITY and coefficient_index(name) == (0, 2, 0) for name in solution.parameters
    ]
    of_tides = (
        _LONE_NODE if len(network.arcs) == 1 else _TIDAL_ALIASES * any(arc.is_low for arc in network.arcs)
    )
    return np.column_stack([root, of_tides * np.array(is_c20)])


def daily_errors(parameters: Sequence[Parameter]) -> Floats:
    """Return a root of the covariance that the models add to each day's Earth rotation."""
    sigmas = np.array([_OF_A_DAY[p.component] if p.kind == Kind.ROTATION else 0.0 for p in parameters])
    return np.diag(sigmas)[:, sigmas > 0]


def with_expected_errors(solution: Solution, further: Floats) -> Solution:
    """Return the same estimates, with the covariance to expect. `further` is a root of what adds to the formal one."""
    further = np.hstack([further, daily_errors(solution.parameters)])
    covariance = MODEL_FACTOR**2 * solution.covariance + further @ further.T
    return replace(solution, cofactor=covariance / max(solution.variance_factor, 1e-30))


def orbit_error(network: ObservationEquations, rows: ArcRows, solution: Solution, further: Floats) -> float:
    """Return the RMS error to expect of the satellite's position in three dimensions, between its first and last range.

    `further` is a root of the covariance that the frame's errors add.
    """
    observed = seconds_between(network.start, rows.points.epoch[rows.points.used])
    samples = np.linspace(observed.min(), observed.max(), _SAMPLES)
    epochs, seconds = network.start + as_duration(samples), np.repeat(samples, 3)
    design = rows.orbit.partials.design(seconds, np.tile(np.eye(3), (_SAMPLES, 1)))
    names, columns = list(rows.parameters[: len(rows.basis)]), [design @ rows.basis]
    for name in rows.select(lambda p: p.kind == Kind.ORBIT and p.component in COMPONENTS):
        inside = (epochs >= np.datetime64(name.start)) & (epochs < np.datetime64(name.end))
        names.append(name)
        columns.append(design[:, [COMPONENTS.index(name.component)]] * np.repeat(inside, 3)[:, None])
    places, design = solution.places(names), np.hstack(columns)
    formal = (
        max(float(np.vdot(design @ solution.cofactor[np.ix_(places, places)], design)), 0.0)
        * solution.variance_factor
    )
    return float(np.sqrt((ORBIT_FACTOR**2 * formal + np.square(design @ further[places]).sum()) / _SAMPLES))
