import json
from pathlib import Path
from typing import Annotated

import typer

from minifleet.errors import BadInput, warn
from minifleet.ui.options import ScenarioName


def command(
    scenario: ScenarioName,
    images: Annotated[list[Path], typer.Argument(help="From its overhead camera, or videos.")],
) -> None:
    from minifleet.files.pictures import read_frames
    from minifleet.model.kinematics import compose
    from minifleet.perception.tags.reader import find_tags, in_grey
    from minifleet.stack.scenario import load_scenario
    from minifleet.stack.tag_layout import TagLayout

    loaded = load_scenario(scenario)
    layout = TagLayout.of(loaded)
    if not (lens := layout.settings.calibration):
        raise loaded.source.fault(("mocap",), "to read images from files, give 'calibration'")
    overhead = layout.overhead(lens)
    for path in images:
        for frame, pixels in read_frames(path):
            lens.check_size(pixels.shape[1], pixels.shape[0], str(path))
            tags = find_tags(layout.dictionary, in_grey(pixels))
            for stranger in sorted({tag.id for tag in tags} - layout.labels.keys()):
                warn(f"tag {stranger} is seen, but is on no vehicle and not in floor_tags")
            found = overhead.locate(0.0, [tag for tag in tags if tag.id in layout.labels])
            if overhead.problem:
                raise BadInput(f"{path}: {overhead.problem}")
            if overhead.warning:
                warn(overhead.warning)
            bodies = []
            for body in sorted(found, key=lambda body: body.id):
                pose = compose(layout.settings.offset, (body.x, body.y, body.heading))
                x, y, heading = (round(value, 5) for value in pose)
                bodies.append({"id": body.id, "x": x, "y": y, "heading": heading})
            where = {"image": str(path)} | ({} if frame is None else {"frame": frame})
            print(json.dumps(where | {"bodies": bodies}), flush=True)
