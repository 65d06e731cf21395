import math
import re
from pathlib import Path
from typing import Annotated

import typer

from minifleet.errors import BadInput, warn

VIDEO_STRIDE = 15  # frames; neighbours show nothing new
MOST_VIEWS = 40


def command(
    images: Annotated[list[Path], typer.Argument(help="Of a chessboard, or a video of one.")],
    out: Annotated[Path, typer.Option(help="Where to write the ROS camera calibration.")],
    board: Annotated[str, typer.Option(help="Its inner corners; `tags` prints this one.")] = "9x6",
) -> None:
    from minifleet.files.pictures import read_frames
    from minifleet.model.lens import write_lens
    from minifleet.perception.calibration import calibrate, find_board
    from minifleet.perception.tags.reader import in_grey

    counts = re.fullmatch(r"(\d\d?) ?[x×] ?(\d\d?)", board.lower())
    if not counts or min(corners := (int(counts[1]), int(counts[2]))) < 3:
        raise BadInput(f"--board is '{board}'; count its inner corners, as in 9x6")
    views, size = {}, None
    for path in images:
        for frame, pixels in read_frames(path):
            size = size or (pixels.shape[1], pixels.shape[0])
            if pixels.shape[1::-1] != size:
                raise BadInput(f"{path}: not {size[0]} x {size[1]}, as the first picture is")
            if (frame or 0) % VIDEO_STRIDE:
                continue
            if (found := find_board(in_grey(pixels), corners)) is not None:
                views[str(path) if frame is None else f"frame {frame} of {path}"] = found
            elif frame is None:
                warn(f"{path} shows no whole board")
    assert size
    chosen = dict(list(views.items())[:: max(1, math.ceil(len(views) / MOST_VIEWS))])
    lens, error, count = calibrate(chosen, corners, size)
    summary = f"{count} pictures fit to {error:.2f} pixels"
    write_lens(out, lens, f"By minifleet calibrate: {summary}.")
    print(f"{out}: {size[0]} x {size[1]}, focal length {lens.focal_lengths[0]:.0f}; {summary}")
