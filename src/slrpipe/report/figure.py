"""Describe what a figure shows, apart from how it is drawn.

A report stores each figure in this form. Its script draws them on the screen, and `export` draws them for print.
"""

from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import cycle
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike

from slrpipe.report.short_arrays import median

FORMAT_VERSION = 2
PALETTE = (
    *("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9"),  # Okabe and Ito (2008)
    *("#332288", "#882255", "#999933", "#44aa99", "#663300", "#555555"),
)
_WILD = 12
"""A value is wild beyond so many median distances from the median."""
_NEIGHBOURS = 5
GREY, BLACK, RED = "#9aa0a6", "#222222", "#c1121f"

Stored: TypeAlias = dict[str, Any]
"""This is a figure, or a part of one, as plain lists and dictionaries."""
Style: TypeAlias = Literal["points", "line", "joined", "dashed", "bars", "labelled", "land", "coast"]


@dataclass
class Trace:
    name: str
    """Traces of one name share a colour and an entry in the legend. Those with none have no entry."""
    x: ArrayLike
    """These are numbers, dates or names."""
    y: ArrayLike
    error: ArrayLike | None = None
    style: Style = "points"
    colour: str | None = None
    text: ArrayLike | None = None
    """It gives for each point what the pointer shows. The style `labelled` prints its first line."""
    size: ArrayLike | None = None
    """This is each marker's diameter in pixels."""
    published: bool = False
    """It tells whether it is someone else's series, and so the same for every variant."""
    doubt: ArrayLike | None = None
    """It gives for each point the warning of its row. A point that has one is drawn hollow."""


@dataclass
class Heatmap:
    """A heatmap shows a matrix in colours. With a negative `low`, they diverge from zero."""

    columns: list[Any]
    rows: list[Any]
    """These are names, or on a map longitudes and latitudes, or in the sky azimuths and elevations."""
    values: ArrayLike
    label: str
    low: float
    high: float


def _scatter(values: np.ndarray) -> float:
    return median(abs(values - median(values)))


def _in_company(values: np.ndarray, least_scatter: float) -> np.ndarray:
    """Tell for each known value of a trace whether it is like its neighbours, as in a steady bias of any size."""
    values = values[np.isfinite(values)]
    if len(values) < _NEIGHBOURS - 2:
        return np.full(len(values), False)
    ends = np.full(_NEIGHBOURS // 2, median(values))
    around = sliding_window_view(np.concatenate([ends, values, ends]), _NEIGHBOURS)
    return abs(values - np.sort(around)[:, _NEIGHBOURS // 2]) <= _WILD * max(_scatter(values), least_scatter)


@dataclass
class Panel:
    label: str
    traces: list[Trace] = field(default_factory=list)
    log: bool = False
    limits: tuple[float, float] | None = None
    marks: list[tuple[Any, str]] = field(default_factory=list)
    """These are places on the x axis, each with a vertical line and a label."""
    grid: Heatmap | None = None
    whole: tuple[float, float] | None = None
    """These are an offset and a unit, where a value is drawn as (value - offset) / unit. The pointer shows the whole
    value."""

    def choose_limits(self, focus: bool) -> int:
        """Keep a few long error bars from flattening the rest, and with `focus` wild values too. Counts those."""
        if self.limits or self.log or not self.traces or any(trace.style == "bars" for trace in self.traces):
            return 0
        pairs = [
            np.broadcast_arrays(
                np.asarray(each.y, float), np.asarray(0 if each.error is None else each.error, float)
            )
            for each in self.traces
        ]
        values, errors = np.hstack(pairs)
        known = np.isfinite(values)
        values, errors = values[known], np.nan_to_num(errors[known])
        usual = median(errors[errors > 0]) if errors.any() else 0.0
        short, seen = np.minimum(errors, 3 * usual), np.full(len(values), True)
        scatter = max(_scatter(values), usual)
        if focus and scatter and len(values) >= 2 * _NEIGHBOURS and not self.marks:
            seen = abs(values - median(values)) <= _WILD * scatter
            seen |= np.hstack([_in_company(own, scatter) for own, _ in pairs])
        low, high = (values - short)[seen].min(), (values + short)[seen].max()
        if (values + errors).max() - (values - errors).min() <= 1.5 * (high - low):
            return 0
        self.limits = (float(low - 0.06 * (high - low)), float(high + 0.06 * (high - low)))
        return int(((values < self.limits[0]) | (values > self.limits[1])).sum())


@dataclass
class Figure:
    """A figure has panels, one above the other, with a common x axis."""

    name: str
    """The report makes it unique, and fit for a file name."""
    title: str
    panels: list[Panel]
    caption: str = ""
    x_label: str = ""
    x_axis: Literal["date", "linear", "log", "category", "map", "sky"] = "date"
    stacked: bool = False
    """It tells whether bars stand on one another, not side by side."""
    focus: bool = False
    """It tells whether the first view may leave out wild values. The caption then counts them."""

    def __post_init__(self) -> None:
        for panel in self.panels:
            panel.traces = [trace for trace in panel.traces if np.isfinite(np.asarray(trace.y, float)).any()]
        self.panels = [
            panel
            for panel in self.panels
            if (np.isfinite(panel.grid.values).any() if panel.grid else panel.traces)
        ]
        if hidden := sum(panel.choose_limits(self.focus) for panel in self.panels):
            self.caption += f" Values beyond the view: {hidden:,}. Triangles on the edge stand for them."
        doubts = [trace.doubt for panel in self.panels for trace in panel.traces if trace.doubt is not None]
        if any(np.asarray(each, object).any() for each in doubts):
            self.caption = f"{self.caption} Hollow markers are in doubt.".strip()

    def __bool__(self) -> bool:
        return bool(self.panels)

    @property
    def height(self) -> int:
        """Return the height in pixels."""
        if self.x_axis in ("map", "sky"):
            return 500
        if grid := self.panels[0].grid:
            return min(150 + 24 * len(grid.rows), 900)
        return max(340, 80 + (185 if len(self.panels) <= 5 else 105) * len(self.panels))


def colours_of(names: Iterable[str]) -> dict[str, str]:
    return dict(zip(dict.fromkeys(names), cycle(PALETTE)))


def _numbers(values: ArrayLike, digits: int = 5) -> list[Any]:
    """Round values to what a plot can show of their spread, since digits are most of a report's size."""
    array = np.asarray(values, float)
    known = array[np.isfinite(array)]
    if not len(known):
        return np.full(array.shape, None).tolist()
    spread = _scatter(known) or abs(known).max() or 1.0
    with np.errstate(invalid="ignore", divide="ignore"):
        size = np.where(np.isfinite(array) & (array != 0), np.minimum(abs(array), spread), spread)
    scale = 10.0 ** np.clip(digits - 3 - np.floor(np.log10(size)), -22, 22)
    rounded = np.rint(array * scale) / scale
    if len(known) == array.size:
        return rounded.tolist()
    rounded = rounded.astype(object)
    rounded[~np.isfinite(array)] = None
    return rounded.tolist()


@lru_cache(maxsize=65_536)
def _date_text(count: int, unit: Literal["D", "m"]) -> str:
    """Return a date as text, and remember it: most traces share the middles of the windows."""
    return str(np.datetime64(count, unit))


def _places(values: ArrayLike, axis: str) -> list[Any]:
    if axis == "category":
        return [str(value) for value in np.asarray(values).tolist()]
    if axis != "date":
        return _numbers(values, 7)
    minutes = np.asarray(values, "datetime64[m]")
    days = minutes.astype("datetime64[D]")
    unit, counts = ("D", days) if (days == minutes).all() else ("m", minutes)
    return [_date_text(count, unit) for count in counts.view(np.int64).tolist()]


def _stored_trace(trace: Trace, axis: str, colour: str) -> Stored:
    stored = {"name": trace.name, "style": trace.style, "colour": trace.colour or colour}
    arrays = {"x": _places(trace.x, axis), "y": _numbers(trace.y)}
    for key, values in (("error", trace.error), ("size", trace.size)):
        if values is not None:
            arrays[key] = _numbers(values, 4)
    if trace.text is not None:
        arrays["text"] = _places(trace.text, "category")
    if trace.doubt is not None and any(doubts := _places(trace.doubt, "category")):
        arrays["doubt"] = doubts
    return stored | arrays | ({"published": True} if trace.published else {})


def stored_figure(figure: Figure) -> Stored:
    """Return a figure as it is stored, with every colour chosen."""
    colours = colours_of(trace.name for panel in figure.panels for trace in panel.traces if not trace.colour)
    panels = [
        vars(panel)
        | {
            "traces": [
                _stored_trace(each, figure.x_axis, colours.get(each.name, "")) for each in panel.traces
            ],
            "marks": [[_places([x], figure.x_axis)[0], label] for x, label in panel.marks],
            "grid": panel.grid and vars(panel.grid) | {"values": _numbers(panel.grid.values)},
        }
        for panel in figure.panels
    ]
    return vars(figure) | {"panels": panels, "height": figure.height}
