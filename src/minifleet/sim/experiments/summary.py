"""Means over a sweep's seeds, with their 95 % confidence intervals.

A figure's interval is Student's: mean ± t · s / √n. That of the share of runs that succeed is
Wilson's score interval, which stays sound when all or none do.
"""

import math
from collections.abc import Sequence
from statistics import NormalDist, fmean, stdev

from minifleet.sim.experiments.run_table import FIGURES, Row

QUANTILE = 0.975

Estimate = tuple[float | None, float | None, float | None]  # the mean, and its interval


def grouped(runs: list[Row], names: Sequence[str]) -> dict[tuple[str, ...], list[Row]]:
    """By their settings' values, and last by their vehicle."""
    groups: dict[tuple[str, ...], list[Row]] = {}
    for row in runs:
        groups.setdefault(tuple(row[key] for key in (*names, "vehicle")), []).append(row)
    return groups


def summarise(runs: list[Row], names: Sequence[str]) -> list[Row]:
    """A run that failed counts in every figure that it has."""
    summary = []
    for key, rows in grouped(runs, names).items():
        entry: Row = dict(zip((*names, "vehicle"), key, strict=True)) | {"runs": len(rows)}
        estimates = {"ok": wilson(sum(row["ok"] for row in rows), len(rows))}
        estimates |= {f: student([row[f] for row in rows if row[f] is not None]) for f in FIGURES}
        for name, estimate in estimates.items():
            rounded = (value and float(f"{value:.6g}") for value in estimate)
            entry |= zip((name, f"{name}_low", f"{name}_high"), rounded, strict=True)
        summary.append(entry)
    return summary


def wilson(successes: int, count: int) -> Estimate:
    z, share = NormalDist().inv_cdf(QUANTILE), successes / count
    middle = (successes + z**2 / 2) / (count + z**2)
    half = z * math.sqrt(count * share * (1 - share) + z**2 / 4) / (count + z**2)
    return share, max(round(middle - half, 12), 0.0), min(middle + half, 1.0)


def student(values: Sequence[float]) -> Estimate:
    from scipy.special import stdtrit

    if len(values) < 2:
        return (fmean(values) if values else None), None, None
    mean, count = fmean(values), len(values)
    half = float(stdtrit(count - 1, QUANTILE)) * stdev(values) / math.sqrt(count)
    return mean, mean - half, mean + half
