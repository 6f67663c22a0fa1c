"""Lay out a chart's title, panels and legend, and save the page.

Margins come from the measured text. Matplotlib's own layouts would draw everything twice.
"""

import io
import warnings
from dataclasses import dataclass
from typing import Any

import matplotlib
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.ticker import FixedFormatter, FixedLocator, NullLocator
from PIL import Image

from trl_assess.reporting.chart import Chart, Layer, Panel
from trl_assess.reporting.figures.drawing import text
from trl_assess.reporting.figures.drawing.layers import Painter, handle
from trl_assess.reporting.figures.drawing.scales import Scale, x_scale, y_scale
from trl_assess.reporting.figures.drawing.styles import key, styles
from trl_assess.reporting.figures.drawing.text import LINE

STAMP = "SIMULATED DATA"
WIDTH, DPI = 7.0, 150
_MARGIN, _TITLE_SIZE, _HANDLE = 0.1, 11.5, 0.7
_SETTINGS: dict[Any, Any] = {
    "font.family": "sans-serif",
    "font.sans-serif": [text.FONT, "Verdana", "Arial"],
    "font.size": text.SIZE,
    "text.parse_math": False,
    "text.hinting": "no_hinting",
    "svg.fonttype": "none",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "hatch.linewidth": 0.5,
}


def images(chart: Chart) -> tuple[bytes, bytes]:
    """PNG and SVG, whatever the user's own matplotlib settings are."""
    with matplotlib.rc_context(), warnings.catch_warnings():
        matplotlib.rcdefaults()
        matplotlib.rcParams.update(_SETTINGS | {"svg.hashsalt": chart.name})
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        figure, png, svg = draw(chart), io.BytesIO(), io.BytesIO()
        pixels, size = FigureCanvasAgg(figure).print_to_buffer()  # type: ignore[no-untyped-call]
        picture = Image.frombuffer("RGBA", size, pixels).convert("RGB")
        picture.save(png, "png", compress_level=2, dpi=(DPI, DPI))
        figure.savefig(
            svg, format="svg", metadata=dict.fromkeys(("Date", "Creator", "Type", "Format"))
        )
    return png.getvalue(), svg.getvalue()


@dataclass(frozen=True)
class _Frame:
    """A panel as it lies on the page, with its text wrapped. `height` is that of its axes."""

    panel: Panel
    title: str
    across_label: str
    up_label: str
    across: Scale
    up: Scale
    height: float

    @property
    def left(self) -> float:
        ticks = max(map(text.width, self.up.labels), default=0.0)
        return ticks + text.height(self.up_label) + 0.2


def _frame(panel: Panel, cell: float, height: float) -> _Frame:
    title, room = text.wrap(panel.title, cell - 0.9, 3, text.SIZE + 0.5), cell - 0.9
    if not panel.categories:
        labels = text.wrap(panel.x_label, room), text.wrap(panel.y_label, height + 0.2)
        return _Frame(panel, title, *labels, x_scale(panel, room), y_scale(panel, height), height)
    names = [text.wrap(name, 0.42 * cell) for name in panel.categories]
    up = Scale((len(names) - 0.4, -0.6), [float(at) for at in range(len(names))], names)
    room -= max(map(text.width, names))
    height = max(1.0, len(names) * (max(map(text.height, names)) + 0.12))
    title = text.wrap(panel.title, room, 3, text.SIZE + 0.5)
    return _Frame(
        panel, title, text.wrap(panel.y_label, room), "", y_scale(panel, room), up, height
    )


def _grid(chart: Chart) -> tuple[int, float]:
    """The number of columns, and the height of each panel's axes."""
    count = len(chart.panels)
    if any(layer.kind == "bubbles" for panel in chart.panels for layer in panel.layers):
        return 1, 3.0
    if count <= 1:
        return 1, 2.9
    if count == 3 or any(panel.categories for panel in chart.panels):
        return 1, 1.6
    return (2, 2.2 if count == 2 else 1.6) if count <= 8 else (3, 1.35)


def draw(chart: Chart) -> Figure:
    columns, height = _grid(chart)
    cell = (WIDTH - 2 * _MARGIN) / columns
    frames = [_frame(panel, cell, height) for panel in chart.panels]
    rows = [frames[at : at + columns] for at in range(0, len(frames), columns)]
    title = text.wrap(chart.title, WIDTH - 2 * _MARGIN - 1.5 * chart.simulated, 3, _TITLE_SIZE)

    boxes, down = [], _MARGIN + 1.3 * max(LINE, text.height(title)) + 0.05
    for row in rows:
        down += max(text.height(frame.title) for frame in row) + 0.12
        for column, frame in enumerate(row):
            alike = [
                f for f in frames[column::columns] if f.panel.categories == frame.panel.categories
            ]
            left = max(other.left for other in alike)
            right = max(0.15, max(map(text.width, frame.across.labels), default=0.0) / 2)
            boxes.append((_MARGIN + column * cell + left, down, cell - left - right))
        down += max(frame.height + text.height(frame.across_label) for frame in row) + 0.33

    entries = _entries(chart)
    names = [text.wrap(layer.label, WIDTH - 2 * _MARGIN - _HANDLE, 2) for layer in entries]
    widest = max(map(text.width, names), default=0.0) + _HANDLE
    abreast = max(1, min(len(names), int((WIDTH - 2 * _MARGIN) / widest)))
    deep = -(-len(names) // abreast)
    total = down + deep * (max(map(text.height, names), default=0.0) + 0.04) + _MARGIN

    figure, looks = Figure((WIDTH, total), dpi=DPI), styles(chart)
    top = 1 - _MARGIN / total
    figure.text(_MARGIN / WIDTH, top, title, size=_TITLE_SIZE, va="top")
    if chart.simulated:
        box = {"facecolor": "white", "edgecolor": "#A33C00", "pad": 2.5}
        look: dict[str, Any] = {"color": "#A33C00", "weight": "bold", "bbox": box}
        figure.text(1 - _MARGIN / WIDTH, top, STAMP, ha="right", va="top", **look)
    for frame, (left, start, wide) in zip(frames, boxes, strict=True):
        bottom = 1 - (start + frame.height) / total
        axes = figure.add_axes((left / WIDTH, bottom, wide / WIDTH, frame.height / total))
        _dress(axes, frame, wide)
        Painter(axes, frame.panel).paint(looks)
    if entries:
        figure.legend(
            [handle(layer, looks[key(layer)]) for layer in entries],
            names,
            loc="upper center",
            bbox_to_anchor=(0.5, 1 - down / total),
            ncols=-(-len(names) // deep),
            frameon=False,
            borderpad=0,
            borderaxespad=0.2,
            handlelength=3.2,
            columnspacing=1.4,
            labelspacing=0.4,
        )
    return figure


def _entries(chart: Chart) -> list[Layer]:
    """One layer for each line of the legend."""
    layers = [layer for panel in chart.panels for layer in panel.layers if layer.label]
    layers.sort(key=lambda layer: layer.kind in ("horizontal", "vertical"))
    entries: dict[tuple[str, str, bool], Layer] = {}
    for layer in layers:
        if key(layer) not in entries or len(layer.y) == 1:  # a lone point shows its marker
            entries[key(layer)] = layer
    return list(entries.values())


def _dress(axes: Axes, frame: _Frame, wide: float) -> None:
    """Fixed ticks and label positions spare matplotlib from measuring them at each drawing."""
    axes.set_xlim(frame.across.limits)
    axes.set_ylim(frame.up.limits)
    for axis, scale in ((axes.xaxis, frame.across), (axes.yaxis, frame.up)):
        axis.set_major_locator(FixedLocator(scale.ticks))
        axis.set_major_formatter(FixedFormatter(scale.labels))
        axis.set_minor_locator(NullLocator())
    axes.set_title(frame.title, y=1.0, pad=5, size=text.SIZE + 0.5)
    axes.set_xlabel(frame.across_label)
    axes.set_ylabel(frame.up_label)
    axes.xaxis.set_label_coords(0.5, -0.27 / frame.height)
    axes.yaxis.set_label_coords(-(frame.left - text.height(frame.up_label) - 0.04) / wide, 0.5)
