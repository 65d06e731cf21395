"""Runs benchmarks, prints their tables, and writes them to docs/figures on request."""

import importlib
import inspect
import os
import pkgutil
import platform
import re
import sys
import time
from pathlib import Path
from types import ModuleType
from typing import Annotated

import typer

from benchmarks.harness import ROOT, Effort, Figure, Skipped


def available() -> list[str]:
    folder = ROOT / "benchmarks"
    modules = [module.name for module in pkgutil.iter_modules([str(folder)]) if not module.ispkg]
    return [name for name in modules if "\ndef measure(" in (folder / f"{name}.py").read_text()]


def table(figures: list[Figure]) -> str:
    verdicts = {True: "met", False: "**missed**", None: ""}
    rows = [f"| {f.work} | {f.measured} | {f.target} | {verdicts[f.met]} |" for f in figures]
    return "\n".join(["| work | measured | target | |", "| --- | --- | --- | --- |", *rows])


def processor() -> str:
    info = Path("/proc/cpuinfo")
    named = re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
    return named[1] if named else platform.machine()


def page(name: str, module: ModuleType, figures: list[Figure], share: float) -> str:
    title, _, method = (inspect.getdoc(module) or name).partition("\n")
    machine = f"{os.cpu_count()} cores ({processor()}), Python {platform.python_version()}"
    flags = "" if share == 1 else f' FLAGS="--share {share:g}"'
    return (
        f"# {title.rstrip('.')}\n\n{table(figures)}\n\n## Method\n\n{method.strip()}\n\n"
        f"Measured by `make bench ONLY={name}{flags}` on {machine}.\n"
    )


def main(
    names: Annotated[list[str] | None, typer.Argument(help="All of them by default.")] = None,
    share: Annotated[float, typer.Option(help="Of the full number of runs.")] = 1.0,
    processes: int = os.cpu_count() or 1,
    publish: Annotated[bool, typer.Option(help="Write docs/figures/NAME.md.")] = False,
) -> None:
    """Exits with 1 if a target is missed."""
    if unknown := set(names or ()) - set(available()):
        raise typer.BadParameter(f"{', '.join(unknown)}: choose from {', '.join(available())}")
    os.environ.setdefault("ROS_DOMAIN_ID", str(1 + os.getpid() % 100))
    missed = False
    for name in names or available():
        began = time.monotonic()
        try:
            module = importlib.import_module(f"benchmarks.{name}")
            figures = module.measure(Effort(share, processes, publish))
        except Skipped as reason:
            print(f"\n## {name}: skipped, {reason}")
            continue
        print(f"\n## {name} ({time.monotonic() - began:.0f} s)\n\n{table(figures)}", flush=True)
        missed |= any(figure.met is not None and not figure.met for figure in figures)
        if publish:
            (ROOT / "docs" / "figures").mkdir(exist_ok=True)
            (ROOT / "docs" / "figures" / f"{name}.md").write_text(
                page(name, module, figures, share)
            )
    sys.exit(missed)


if __name__ == "__main__":
    typer.run(main)
