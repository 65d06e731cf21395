"""Arguments that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

from minifleet.files.store import make_folder

ScenarioName = Annotated[str, typer.Argument(help="A scenario file, or a bundled one's name.")]
Seed = Annotated[int, typer.Option(help="Seeds the simulator's imperfections.")]
OutFolder = Annotated[
    Path | None, typer.Option(help="Folder for the results; a new one in ./out by default.")
]
Pictures = Annotated[bool, typer.Option(help="Draw run.png and run.gif.")]


def results_folder(given: Path | None, name: str) -> Path:
    """Without one given, a folder that holds no earlier run."""
    folder, number = given or Path("out") / name, 1
    while given is None and folder.is_dir() and any(folder.iterdir()):
        number += 1
        folder = folder.with_name(f"{name}_{number}")
    return make_folder(folder)
