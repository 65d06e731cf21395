import math
import os
from pathlib import Path
from typing import Annotated

import typer

from minifleet.errors import BadInput


def command(
    images: Annotated[list[Path], typer.Argument(help="Of a straight lane, with both its lines.")],
    lane_width: Annotated[float, typer.Option(help="Metres between the middles of the lines.")],
    out: Annotated[Path, typer.Option(help="Where to write the camera file.")],
    fov: Annotated[float | None, typer.Option(help="The horizontal field of view, in rad.")] = None,
    stop_line: Annotated[
        float | None,
        typer.Option(help="Or: metres from under the camera to a stop line in the first picture."),
    ] = None,
    calibration: Annotated[Path | None, typer.Option(help="Or: a ROS camera calibration.")] = None,
) -> None:
    if [fov, stop_line, calibration].count(None) != 2:
        raise BadInput("give either --fov, from the data sheet, --stop-line or --calibration")
    if fov is not None and not 0.2 < fov < 2.8:
        raise BadInput(f"--fov is {fov}; it is in radians, between 0.2 and 2.8")
    if not 0.1 <= lane_width <= 5:
        raise BadInput(f"--lane-width is {lane_width}; it is in metres, between 0.1 and 5")
    if stop_line is not None and not 0 < stop_line <= 4 * lane_width:
        raise BadInput(f"--stop-line is {stop_line}; it is in metres, up to four lane widths")

    from minifleet.files.document import write_yaml
    from minifleet.files.pictures import read_picture
    from minifleet.model.lens import load_lens
    from minifleet.perception.camera_estimate import estimate_camera

    lens = load_lens(calibration) if calibration else None
    pictures = {str(path): read_picture(path) for path in images}
    camera = estimate_camera(pictures, lane_width, fov, stop_line, lens)
    values = camera.model_dump(mode="json", exclude={"x", "rate"}, exclude_none=True)
    if calibration:
        values["calibration"] = os.path.relpath(calibration.resolve(), out.resolve().parent)
        del values["horizontal_fov"]
    rounded = {key: round(v, 3) if isinstance(v, float) else v for key, v in values.items()}
    write_yaml(out, rounded, f"Estimated from {', '.join(path.name for path in images)}.")
    print(
        f"{out}: {camera.height:.3f} m high, {math.degrees(camera.pitch):.1f}° down, "
        f"{math.degrees(camera.horizontal_fov):.0f}° wide; check the height with a ruler"
    )
