"""Every skill on either drive.

Simulated, with the default imperfections. Each run has a new random vehicle with default settings:
0.06 m to 3 m of wheelbase or track, with speeds, lags and sensors drawn to suit that size. Its
track is random too, and its tightest bend is half as wide again as the vehicle's turning circle,
or 3.5 times its reach ahead of the axle if that is more.
Nothing was tuned on these seeds. Every run is judged on the truth.

- **Line following** is a whole lap, with 1 to 16 sensors. A quarter have no encoder.
- **Platooning** is half a lap by three such vehicles, each with a fixed sonar. The gap is 1 to 1.5
  lengths, and the leader drives at most one gap a second. Each gap must be right within 15 % RMS.
- **Routes** go between two nodes of a skewed grid under motion capture, from any heading. The
  vehicle must rest within a quarter of its length of the node. A third have no line follower.
- **Lane keeping** is described in `benchmarks/skill_lanes.py`.
- **Approach** ends within 2 % of the vehicle's length, or 5 mm. Two in five steered vehicles have
  no encoder. Differential ones have two, since without them they cannot drive straight.
"""

import sys

from benchmarks import skill_lanes, skill_trials
from benchmarks.harness import Effort, Figure
from benchmarks.line_trials import UNSEEN_SEEDS
from benchmarks.random_vehicles import DRIVES

RUNS = 50
SKILLS = {
    "line following": skill_trials.follow_line,
    "platooning": skill_trials.platoon,
    "routes": skill_trials.route,
    "lane keeping": skill_lanes.trial,
    "approach": skill_trials.approach,
}


def trial(case: tuple[str, str, int]) -> str:
    skill, drive, seed = case
    if complaint := SKILLS[skill](drive, seed):
        print(f"{skill}, {drive}, seed {seed}: {complaint}", file=sys.stderr)
    return complaint


def measure(effort: Effort) -> list[Figure]:
    figures = []
    for skill in SKILLS:
        first = UNSEEN_SEEDS + RUNS * (skill == "platooning")  # its tests use the seeds before
        seeds = range(first, first + effort.runs(RUNS))
        for drive in DRIVES:
            runs = effort.map(trial, [(skill, drive, seed) for seed in seeds], skill)
            good, contacts = runs.count(""), sum(run.startswith("contact") for run in runs)
            measured = f"{good} of {len(runs)}, {contacts} with a contact"
            met = good >= 0.98 * len(runs) and not contacts
            figures.append(Figure(f"{skill}, {drive}", measured, "98 %, no contact", met))
    return figures
