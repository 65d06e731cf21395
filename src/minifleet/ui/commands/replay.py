from statistics import median
from typing import Annotated

import typer

from minifleet.ui import options


def command(
    recording: options.RecordingPath,
    vehicle: options.VehicleName = None,
    file: options.VehicleFile = None,
    changes: Annotated[
        list[str] | None, typer.Option("--set", help="Such as observer.slip=0.05; repeatable.")
    ] = None,
    out: options.OutFolder = None,
) -> None:
    from minifleet.model.vehicle import load_vehicle
    from minifleet.recording.reading import Recording
    from minifleet.recording.replaying import replay
    from minifleet.stack.overrides import parse_values, with_values

    source = Recording(recording)
    name = source.choose(vehicle)
    used = load_vehicle(file) if file else source.description.vehicles[name]
    used = with_values(used, parse_values(changes or (), "observer.slip=0.05"))
    folder = options.results_folder(out, "replay")
    for result in replay(source, name, used, folder, trusted=file is not None):
        print(f"{name}/{result.node}: {result.count} estimates")
        print(f"  largest change from the recorded ones: {result.largest_change * 1000:.2f} mm")
        for label, innovations in (("recorded", result.old), ("replayed", result.new)):
            if innovations:
                print(f"  median innovation, {label}: {median(innovations) * 1000:.2f} mm")
    print(f"recording in {folder}")
