from dataclasses import replace

from minifleet.stack.scenario import Backend, Conditions, load_scenario
from minifleet.ui import options


def command(
    scenario: options.ScenarioName,
    seed: options.Seed = 0,
    out: options.OutFolder = None,
    pictures: options.Pictures = True,
    record: options.Record = False,
    record_images: options.RecordImages = False,
    thingspeak: options.ThingSpeak = None,
    conditions: options.LabConditions = Conditions.DEFAULT,
) -> None:
    """Run a scenario in lockstep, without ROS."""
    from minifleet.recording.capture import Capture
    from minifleet.sim.simulation import Simulation
    from minifleet.stack.idle_keys import warn_of_idle_keys
    from minifleet.ui.terminal import conclude, progress_display

    capture, loaded = Capture(record, record_images, thingspeak), load_scenario(scenario)
    simulation = Simulation(replace(loaded, conditions=conditions), seed)
    warn_of_idle_keys(loaded, Backend.SIM)
    folder = options.results_folder(out, loaded.source.path.stem)
    with capture.of_lockstep(simulation, folder), progress_display() as show:
        result = simulation.finish(lambda _: show(simulation.now, simulation.director))
    conclude(result, folder, pictures)
