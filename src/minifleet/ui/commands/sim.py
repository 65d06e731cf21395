from minifleet.ui.options import OutFolder, Pictures, ScenarioName, Seed, results_folder


def command(
    scenario: ScenarioName, seed: Seed = 0, out: OutFolder = None, pictures: Pictures = True
) -> None:
    """Run a scenario in lockstep, without ROS."""
    from minifleet.sim.simulation import Simulation
    from minifleet.stack.scenario import load_scenario
    from minifleet.ui.terminal import conclude, progress_display

    loaded = load_scenario(scenario)
    simulation = Simulation(loaded, seed)
    folder = results_folder(out, loaded.source.path.stem)
    with progress_display() as show:
        record = simulation.finish(lambda _: show(simulation.now, simulation.director))
    conclude(record, folder, pictures)
