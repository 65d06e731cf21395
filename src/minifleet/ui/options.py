"""Arguments that several commands share. Those that need heavy imports are kept apart."""

from pathlib import Path
from typing import Annotated

import typer

from minifleet.errors import BadInput
from minifleet.files.store import make_folder

ScenarioName = Annotated[str, typer.Argument(help="A scenario file, or a bundled one's name.")]
Seed = Annotated[int, typer.Option(help="Seeds the simulator's imperfections.")]
OutFolder = Annotated[
    Path | None, typer.Option(help="Folder for the results; a new one in ./out by default.")
]
Pictures = Annotated[bool, typer.Option(help="Draw run.png and run.gif.")]
Record = Annotated[bool, typer.Option("--record", help="Write a rosbag2 among the results.")]
RecordImages = Annotated[
    bool, typer.Option("--record-images", help="Record the cameras' images too.")
]
ThingSpeak = Annotated[
    str | None,
    typer.Option(
        metavar="URL",
        help="Upload the first vehicle's data to this channel, with THINGSPEAK_WRITE_KEY.",
    ),
]
RecordingPath = Annotated[
    Path, typer.Argument(help="A recording, or the folder of a run that was recorded.")
]
VehicleName = Annotated[str | None, typer.Option(help="Its name, if there are several.")]
VehicleFile = Annotated[
    str | None, typer.Option(help="A vehicle file, in place of the one that was recorded.")
]
Processes = Annotated[int | None, typer.Option(min=1, help="One for each core by default.")]
Patience = Annotated[float, typer.Option(help="Seconds to look for the vehicles.", min=0)]


def pose_numbers(option: str, text: str) -> tuple[float, ...]:
    try:
        return tuple(map(float, text.strip("[]() ").replace("−", "-").split(",")))
    except ValueError:
        hint = f"give x,y,heading such as --{option}=2,1.5,0"
        raise BadInput(f"--{option} is '{text}'; {hint}") from None


def results_folder(given: Path | None, name: str) -> Path:
    """Without one given, a folder that holds no earlier run."""
    folder, number = given or Path("out") / name, 1
    while given is None and folder.is_dir() and any(folder.iterdir()):
        number += 1
        folder = folder.with_name(f"{name}_{number}")
    return make_folder(folder)
