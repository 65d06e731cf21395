from dataclasses import replace
from typing import Annotated

import typer

from minifleet.stack.overrides import EXAMPLE, overridden, parse_values
from minifleet.stack.scenario import Backend, Conditions, load_scenario
from minifleet.ui import options
from minifleet.ui.lab_options import LabConditions


def command(
    scenario: options.ScenarioName,
    seed: options.Seed = 0,
    out: options.OutFolder = None,
    pictures: options.Pictures = True,
    record: options.Record = False,
    record_images: options.RecordImages = False,
    thingspeak: options.ThingSpeak = None,
    conditions: LabConditions = Conditions.DEFAULT,
    changes: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="VEHICLE.COMPONENT.SETTING=VALUE", help="Repeatable."),
    ] = None,
) -> None:
    from minifleet.recording.capture import Capture
    from minifleet.sim.simulation import Simulation
    from minifleet.stack.idle_keys import warn_of_idle_keys
    from minifleet.ui.terminal import conclude, progress_display

    capture = Capture(record, record_images, thingspeak)
    loaded = overridden(load_scenario(scenario), parse_values(changes or (), EXAMPLE))
    simulation = Simulation(replace(loaded, conditions=conditions), seed)
    warn_of_idle_keys(loaded, Backend.SIM)
    folder = options.results_folder(out, loaded.source.path.stem)
    with capture.of_lockstep(simulation, folder), progress_display() as show:
        result = simulation.finish(lambda _: show(simulation.now, simulation.director))
    conclude(result, folder, pictures)
