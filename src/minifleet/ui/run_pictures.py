"""A picture and an animation of a finished run."""

import io
from bisect import bisect_right
from pathlib import Path

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from PIL import Image

from minifleet.files.store import write_atomically
from minifleet.model.arrays import Floats
from minifleet.model.navigation import no_outlines
from minifleet.sim.record import Record
from minifleet.ui import drawing, palette

FRAMES = 100
FRAME_TIME = 0.08  # s
GHOSTS = 14  # outlines along a lone vehicle's way
MAX_NAMES = 8  # in the legend


def picture(record: Record) -> Figure:
    """The run from above."""
    figure, axes = drawing.floor_figure(record.scenario.world)
    tracks = [track for track in record.tracks.values() if len(track.times)]
    drawing.fill(axes, _props_at(record, record.duration), palette.PROP)
    legend = []
    for index, track in enumerate(tracks):
        colour, geometry, poses = (
            palette.vehicle_colour(index),
            track.member.vehicle.geometry,
            track.poses,
        )
        if len(tracks) == 1:
            for reply in track.plans:
                drawing.draw_plan(axes, reply.plan, width=2.5)
            for row in np.linspace(0, len(poses) - 1, GHOSTS, dtype=int):
                drawing.draw_vehicle(axes, geometry, poses[row], colour, alpha=0.18)
        trail = palette.TAPE if len(tracks) == 1 and track.plans else colour
        legend += axes.plot(
            *poses[:, :2].T, color=trail, lw=0.8, zorder=3.5, label=track.member.name
        )
        drawing.draw_vehicle(axes, geometry, poses[0], colour, alpha=0.4)
        drawing.draw_vehicle(axes, geometry, poses[-1], colour)
    if len(tracks) == 1 and tracks[0].plans:
        legend.append(Line2D([], [], color=palette.FORWARD, lw=2.5, label="planned, forwards"))
        legend.append(Line2D([], [], color=palette.REVERSE, lw=2.5, label="planned, in reverse"))
    if 0 < len(legend) <= MAX_NAMES:
        drawing.add_legend(figure, legend)
    verdict = "failed" if record.failures else "done"
    title = f"{record.scenario.source.path.stem}: {verdict} after {record.duration:.1f} s"
    axes.set_title(title, parse_math=False)
    return figure


def animate_run(record: Record, path: Path) -> None:
    figure, axes = drawing.floor_figure(record.scenario.world, width=6.4)
    axes.set_axis_off()
    clock = axes.set_title("0 s", animated=True)
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    background = canvas.copy_from_bbox(figure.bbox)
    props = drawing.fill(axes, [], palette.PROP)
    actors = []
    for index, track in enumerate(t for t in record.tracks.values() if len(t.times)):
        colour, geometry, poses = (
            palette.vehicle_colour(index),
            track.member.vehicle.geometry,
            track.poses,
        )
        (trail,) = axes.plot([], [], color=colour, lw=0.9, alpha=0.6)
        body = drawing.draw_vehicle(axes, geometry, poses[0], colour)
        actors.append((geometry, track.times, poses, trail, body))

    frames = []
    speed_up = record.duration / (FRAMES * FRAME_TIME)
    for time in np.linspace(0, record.duration, FRAMES):
        canvas.restore_region(background)
        clock.set_text(f"{time:.0f} s, shown at {speed_up:.1f} × real time")
        props.set_verts(list(_props_at(record, time)))
        for geometry, times, poses, trail, body in actors:
            row = min(int(np.searchsorted(times, time)), len(times) - 1)
            trail.set_data(*poses[: row + 1, :2].T)
            body.set_verts(drawing.vehicle_shapes(geometry, poses[row]))
        for artist in (clock, props, *(a[3] for a in actors), *(a[4] for a in actors)):
            axes.draw_artist(artist)
        frames.append(Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB"))
    _write_gif(frames, path)


def _props_at(record: Record, time: float) -> Floats:
    index = bisect_right(record.props, time, key=lambda entry: entry[0])
    return record.props[index - 1][1] if index else no_outlines()


def _write_gif(frames: list[Image.Image], path: Path) -> None:
    """One palette for all frames, so that only what moves is stored."""
    colours = frames[len(frames) * 3 // 4].quantize(128, Image.Quantize.MAXCOVERAGE)
    first, *rest = (frame.quantize(palette=colours, dither=Image.Dither.NONE) for frame in frames)
    buffer, times = io.BytesIO(), [round(1000 * FRAME_TIME)] * len(rest) + [1500]
    first.save(
        buffer, "GIF", save_all=True, append_images=rest, duration=times, loop=0, optimize=False
    )
    write_atomically(path, buffer.getvalue())
