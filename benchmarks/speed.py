"""How soon an answer comes.

Processor time, beside release 86aa393 in the same run, with the same libraries. The two take turns,
after a first run that compiles the kernels, and the least time counts. The commands are
timed whole, from the start of Python. The truck's lockstep is timed for each simulated second of
`loading_bay`, planning included.

A lockstep run is spread evenly over many small Python functions: no node takes over 30 % of it.
The release has neither the safety layer nor the learning of motors, which run in every cycle.
"""

import compileall
import resource
import subprocess
import sys
import tempfile
from pathlib import Path

from benchmarks.harness import ROOT, Effort, Figure
from benchmarks.release import released_source

_START = "import sys; sys.path.insert(0, sys.argv.pop(1)); "
_COMMAND = _START + "from minifleet.ui.cli import main; main()"
_LOCKSTEP = f"""{_START}import time
from minifleet import load_scenario
from minifleet.sim.simulation import Simulation
for seed in range(2):
    simulation, began = Simulation(load_scenario("loading_bay"), seed), time.process_time()
    simulated = simulation.finish().duration
print((time.process_time() - began) / simulated)
"""
PLAN = "plan --vehicle lego_truck --world yard --start=1,1.5,0.3 --goal=4,5.88,-1.5708 --out p.json"
COMMANDS = {"--help": 0.3, PLAN: 0.6, "sim platoon --no-pictures": 0.6}


def _run(program: str, source: Path, words: str) -> tuple[float, str]:
    before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-c", program, source, *words.split()]
        done = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=True)
    return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before, done.stdout


def _beside(label: str, timed, sources: tuple[Path, Path], repeats: int, most: float) -> Figure:
    times = [[timed(source) for source in sources] for _ in range(1 + repeats)]
    ours, theirs = map(min, zip(*times, strict=True))
    measured = f"{ours:.3g} s against {theirs:.3g} s: {ours / theirs:.2f} ×"
    return Figure(label, measured, f"{most} ×", ours <= most * theirs)


def measure(effort: Effort) -> list[Figure]:
    sources, repeats = (ROOT / "src", released_source()), effort.runs(5)
    for source in sources:
        compileall.compile_dir(source, quiet=1)  # as pip does
    figures = [
        _beside(
            f"`minifleet {words.split(' --vehicle')[0]}`",
            lambda source, words=words: _run(_COMMAND, source, words)[0],
            sources,
            repeats,
            most,
        )
        for words, most in COMMANDS.items()
    ]
    label = "a simulated second of the truck's parking"
    lockstep = _beside(label, lambda s: float(_run(_LOCKSTEP, s, "")[1]), sources, repeats, 0.5)
    return [*figures, lockstep]
