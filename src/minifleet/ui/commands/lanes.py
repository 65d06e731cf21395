import json
import math
from pathlib import Path
from typing import Annotated

import typer


def command(
    images: Annotated[list[Path], typer.Argument(help="Images, or videos.")],
    camera: Annotated[Path, typer.Option(help="The camera file; `camera-file` estimates one.")],
    draw: Annotated[Path | None, typer.Option(help="A folder to draw what it saw into.")] = None,
) -> None:
    from minifleet.files import pictures
    from minifleet.model.camera import load_camera
    from minifleet.perception import lane_drawing
    from minifleet.perception.lanes import detect
    from minifleet.perception.markings import Floor

    lens = load_camera(camera)
    stems = [path.stem for path in images]
    for index, path in enumerate(images):
        for number, frame in pictures.read_frames(path):
            is_video = number is not None
            lens.check_size(frame.shape[1], frame.shape[0], str(path))
            detection = detect(Floor(lens, frame))
            lane = detection.lane
            line: dict[str, object] = {
                "image": str(path),
                **({"frame": number} if is_video else {}),
            }
            line["found"] = lane.found
            for key in ("offset", "heading", "curvature", "stop_line", "confidence"):
                value = getattr(lane, key)
                line[key] = None if math.isnan(value) else round(value, 4)
            print(json.dumps(line), flush=True)
            if draw:
                name = path.stem if stems.count(path.stem) == 1 else f"{path.stem}_{index + 1}"
                name += f"_{number:05d}" if is_video else ""
                drawn = lane_drawing.draw(lens, frame, detection)
                pictures.write_picture(draw / f"{name}_lanes.png", drawn)
