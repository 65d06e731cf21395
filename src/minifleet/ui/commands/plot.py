from pathlib import Path
from typing import Annotated

import typer

from minifleet.errors import BadInput
from minifleet.ui import options


def command(
    recording: options.RecordingPath,
    vehicle: options.VehicleName = None,
    out: Annotated[
        Path | None, typer.Option(help="A .png, .svg or .pdf; by default beside the recording.")
    ] = None,
) -> None:
    from minifleet.recording.reading import Recording
    from minifleet.recording.traces import read_traces
    from minifleet.ui.recording_picture import draw_recording

    source = Recording(recording)
    name = source.choose(vehicle)
    traces = read_traces(source, name)
    if not (traces.paths or traces.panels):
        raise BadInput(f"{source.path}: holds no command, estimate or path of {name}")
    path = out or source.path.with_name(f"{name}.png")
    draw_recording(traces, source.description, name, path)
    print(path)
