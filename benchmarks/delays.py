"""How much delay each vehicle bears.

![Success against the link's delay](../images/delays.png)

Simulated, in lockstep. Each vehicle does [its usual work](rough.md#method) in the default lab, but
the link takes this long each way, and the vehicle's file still says 20 ms. A failure names its
cause if its message gives the key `link.delay`, and no key in which the lab is as its files say.
"""

from functools import partial

import numpy as np
from matplotlib.figure import Figure as Drawing

from benchmarks.harness import ROOT, Effort, Figure
from benchmarks.rough import FIRST_SEED
from benchmarks.usual_work import WORK, Run, with_delay, work
from minifleet.ui import drawing, palette

DELAYS = 0.0, 0.05, 0.1, 0.15, 0.2, 0.25, 0.5
RUNS = 10


def delayed(name: str, case: tuple[float, int]) -> Run:
    return work(name, case[1], partial(with_delay, case[0]))


def draw(shares: dict[str, np.ndarray]) -> Drawing:
    figure = Drawing(figsize=(10, 4.2), layout="constrained")
    grid = figure.subplots(2, 4, sharey=True).ravel()
    for axes, (name, share) in zip(grid, shares.items(), strict=False):
        axes.plot(1000 * np.array(DELAYS), 100 * share, "o-", color=palette.FORWARD)
        axes.set(title=name, ylim=(-6, 106))
        axes.grid(alpha=0.3)
    grid[-1].set_axis_off()
    figure.supxlabel("the link's delay, each way (ms)")
    figure.supylabel("runs that succeed (%)")
    return figure


def measure(effort: Effort) -> list[Figure]:
    count, figures, shares = effort.runs(RUNS), [], {}
    cases = [(delay, FIRST_SEED + seed) for delay in DELAYS for seed in range(count)]
    for name in WORK:
        runs = effort.map(partial(delayed, name), cases, name)
        good = np.reshape([not run.failure for run in runs], (-1, count)).sum(axis=1)
        failed, shares[name] = [run for run in runs if run.failure], good / count
        harmed, named = sum(run.harmed for run in runs), sum(run.explained for run in failed)
        measured = f"{', '.join(map(str, good))} of {count}; {harmed} with a contact"
        measured += f"; {named} of the {len(failed)} failures name their cause" * bool(failed)
        label = f"`{name}` at 0, 50, … 250 and 500 ms"
        met = not harmed and named == len(failed)
        figures.append(Figure(label, measured, "unharmed, causes named", met))
    folder = ROOT / "docs" / "images" if effort.publish else ROOT / "out"
    drawing.save(draw(shares), folder / "delays.png", dpi=90)
    return figures
