"""Tags and the calibration board, as a PDF at true size. Lengths are in metres on the paper."""

import io
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.figure import Figure
from numpy.typing import NDArray

from minifleet.errors import BadInput
from minifleet.files.spec import suggestion
from minifleet.files.store import write_atomically
from minifleet.perception.calibration import BOARD
from minifleet.stack.tag_layout import TagLayout
from minifleet.ui.drawing import fill_as_one
from minifleet.world.grid import Grid

PAPERS = {"a4": (0.21, 0.297), "letter": (0.2159, 0.2794), "a3": (0.297, 0.42)}
INCH = 0.0254
SQUARE = 0.022  # of the board
RULER = 0.1
GREY = "0.45"


def write_sheets(path: Path, layout: TagLayout | None, paper: str) -> None:
    if (size := PAPERS.get(paper.lower())) is None:
        raise BadInput(f"--paper is '{paper}'; {suggestion(paper, PAPERS)}")
    content = io.BytesIO()
    with PdfPages(content) as pdf:
        for number in layout.labels if layout else ():
            assert layout
            pdf.savefig(tag_page(layout, number, size))
        pdf.savefig(board_page(size))
    write_atomically(path, content.getvalue())


def tag_page(layout: TagLayout, number: int, size: tuple[float, float]) -> Figure:
    side, dictionary = layout.settings.tag_size, layout.dictionary
    cell = side / dictionary.cells
    edge = side / 2 + cell  # of the white margin
    if 2 * edge > size[0]:
        raise BadInput(
            f"a tag of {1000 * side:.0f} mm needs {2000 * edge:.0f} mm of paper with its margin; "
            "use --paper a3, or a smaller tag_size"
        )
    title = f"Tag {number} of {dictionary.name}, {1000 * side:g} mm: {layout.labels[number]}"
    figure, axes = _page(size, title)
    _draw_cells(axes, ~dictionary.pattern(number), cell)
    corners = edge * np.array([[-1, 1, 1, -1, -1], [-1, -1, 1, 1, -1]])
    axes.plot(*corners, color=GREY, lw=0.4, ls=(0, (2, 6)))
    for way in np.array([[1, 0], [-1, 0], [0, 1], [0, -1]]):  # they point to the centre
        axes.plot(*np.outer(way, (edge, edge + 0.008)), color=GREY, lw=0.6)
    if number in layout.wearers:
        axes.text(0, edge + 0.01, "▲ forward", ha="center", va="bottom", color=GREY)
    note = "Keep the white margin. The four ticks point to the centre."
    axes.text(0, -edge - 0.011, note, ha="center", va="top", size=8, color=GREY)
    return figure


def board_page(size: tuple[float, float]) -> Figure:
    figure, axes = _page(size, "The board for minifleet calibrate. Glue it to something flat.")
    black = np.indices((BOARD[0] + 1, BOARD[1] + 1)).sum(axis=0) % 2 == 0
    _draw_cells(axes, black, SQUARE)
    return figure


def _page(size: tuple[float, float], title: str) -> tuple[Figure, Axes]:
    """Its origin is the paper's middle."""
    right, top = size[0] / 2, size[1] / 2
    figure = Figure(figsize=(size[0] / INCH, size[1] / INCH))
    axes = figure.add_axes((0, 0, 1, 1), xlim=(-right, right), ylim=(-top, top))
    axes.set_axis_off()
    axes.text(0, top - 0.016, title, ha="center", parse_math=False)
    axes.plot([-RULER / 2, RULER / 2], [0.017 - top] * 2, "|-", color="black", lw=0.6)
    axes.text(0, 0.012 - top, f"{1000 * RULER:.0f} mm at true size", ha="center", size=8)
    return figure, axes


def _draw_cells(axes: Axes, black: NDArray[np.bool_], cell: float) -> None:
    rows, columns = black.shape
    grid = Grid(black[::-1], cell, (-columns * cell / 2, -rows * cell / 2, 0.0))
    fill_as_one(axes, grid.rectangles(), "black")
