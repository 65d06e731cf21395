"""Runs a scenario for every combination of some settings, over many seeds."""

import json
from collections.abc import Callable, Iterable, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any

from minifleet.errors import BadInput
from minifleet.files.spec import suggestion
from minifleet.sim.experiments.run_table import FIGURES, Row, RunTable
from minifleet.sim.experiments.summary import summarise
from minifleet.sim.experiments.workers import Crash, Workers
from minifleet.sim.record import Record
from minifleet.sim.report import report
from minifleet.sim.simulation import simulate
from minifleet.stack.composition import compose
from minifleet.stack.overrides import overridden
from minifleet.stack.scenario import Conditions, Scenario, load_scenario

MAX_RUNS = 1_000_000


@dataclass(frozen=True)
class Trial:
    """One run."""

    values: Mapping[str, Any]  # by their dotted names
    seed: int

    def run(self, scenario: Scenario) -> Record:
        return simulate(overridden(scenario, self.values), self.seed)

    @property
    def labels(self) -> dict[str, str]:
        return {n: v if isinstance(v, str) else json.dumps(v) for n, v in self.values.items()}


@dataclass(frozen=True)
class Sweep:
    names: tuple[str, ...]  # of the settings
    runs: list[Row]  # one for each run and vehicle

    @property
    def summary(self) -> list[Row]:
        """For each combination and vehicle: means, and their 95 % confidence intervals."""
        return summarise(self.runs, self.names)


def sweep(
    scenario: Scenario | str | Path,
    seeds: int | Iterable[int],
    settings: Mapping[str, Sequence[Any]] | None = None,
    *,
    out: str | Path | None = None,
    conditions: str | None = None,
    executor: Executor | None = None,
    processes: int | None = None,
    progress: Callable[[int, int], object] = lambda done, total: None,
) -> Sweep:
    """With `out`, each run is kept there as it ends, and those that are there are not run again."""
    loaded = scenario if isinstance(scenario, Scenario) else load_scenario(scenario)
    if conditions not in (None, *Conditions):
        raise BadInput(f"conditions is '{conditions}'; {suggestion(str(conditions), Conditions)}")
    loaded = replace(loaded, conditions=Conditions(conditions or loaded.conditions))
    names, combinations = tuple(settings or ()), _combinations(settings or {})
    chosen = range(seeds) if isinstance(seeds, int) else list(dict.fromkeys(map(int, seeds)))
    if not 0 < len(chosen) * len(combinations) <= MAX_RUNS:
        raise BadInput(f"a sweep takes from 1 to {MAX_RUNS:,} runs, with a value for each setting")
    nodes = [node for values in combinations for node in compose(overridden(loaded, values))]
    table = RunTable(None if out is None else Path(out), names, loaded, nodes)
    trials = [Trial(values, seed) for values in combinations for seed in chosen]
    due = [trial for trial in trials if not table.rows_of(trial.labels, trial.seed)]
    progress(done := len(trials) - len(due), len(trials))
    with table, Workers(executor, processes) as workers:
        for index, answer in workers.each(partial(_figures, loaded), due):
            if isinstance(answer, Crash):
                failure = {"ok": False, "message": f"crashed: {answer.message}"}
                answer = [{"vehicle": member.name, **failure} for member in loaded.members]
            table.add(due[index].labels, due[index].seed, answer)
            progress(done := done + 1, len(trials))
        result = Sweep(names, [row for t in trials for row in table.rows_of(t.labels, t.seed)])
        table.conclude(result.runs, result.summary)
    return result


def _combinations(settings: Mapping[str, Sequence[Any]]) -> list[dict[str, Any]]:
    """Each once, and in plain values, though numpy's were given."""
    choices = []
    for name, values in settings.items():
        if isinstance(values, str) or not isinstance(values, Iterable):
            raise BadInput(f"{name} needs a list of values")
        plain = (value.tolist() if hasattr(value, "tolist") else value for value in values)
        choices.append({repr(value): value for value in plain}.values())
    return [dict(zip(settings, values, strict=True)) for values in product(*choices)]


def _figures(scenario: Scenario, trial: Trial) -> list[Row]:
    record = trial.run(scenario)
    told, rows = report(record), []
    for name, figures in told["vehicles"].items():
        failures = record.failures_of(name)
        row = {"vehicle": name, "ok": not failures, "message": "; ".join(failures)}
        rows.append(row | {key: figures.get(key, told.get(key)) for key in FIGURES})
    return rows
