import math
from pathlib import Path
from typing import Annotated

import typer

from minifleet.errors import BadInput


def command(
    image: Annotated[Path, typer.Argument(help="Of a straight lane, with both its lines.")],
    lane_width: Annotated[float, typer.Option(help="Metres between the middles of the lines.")],
    out: Annotated[Path, typer.Option(help="Where to write the camera file.")],
    fov: Annotated[float | None, typer.Option(help="The horizontal field of view, in rad.")] = None,
    stop_line: Annotated[
        float | None,
        typer.Option(help="Or: metres from under the camera to a stop line in the picture."),
    ] = None,
) -> None:
    """Estimate a camera file from a picture of a straight lane."""
    if (fov is None) == (stop_line is None):
        raise BadInput("give either --fov, from the camera's data sheet, or --stop-line")
    if fov is not None and not 0.2 < fov < 2.8:
        raise BadInput(f"--fov is {fov}; it is in radians, between 0.2 and 2.8")
    if not 0.1 <= lane_width <= 5:
        raise BadInput(f"--lane-width is {lane_width}; it is in metres, between 0.1 and 5")
    if stop_line is not None and not 0 < stop_line <= 4 * lane_width:
        raise BadInput(f"--stop-line is {stop_line}; it is in metres, up to four lane widths")

    from minifleet.files.document import write_yaml
    from minifleet.files.pictures import read_picture
    from minifleet.perception.camera_estimate import estimate_camera

    camera = estimate_camera(read_picture(image), lane_width, fov, stop_line)
    values = camera.model_dump(mode="json", exclude={"x", "rate"})
    rounded = {key: round(v, 3) if isinstance(v, float) else v for key, v in values.items()}
    write_yaml(out, rounded, f"Estimated from {image.name}.")
    print(
        f"{out}: {camera.height:.3f} m high, {math.degrees(camera.pitch):.1f}° down, "
        f"{math.degrees(camera.horizontal_fov):.0f}° wide; check the height with a ruler"
    )
