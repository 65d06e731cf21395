"""One ROS 2 stack for the small autonomous vehicles of a lab.

The names here are the public API. Each is imported on first use, because most programs, and
every node, need only a few of them.
"""

import importlib
from typing import Any

_MODULES = {
    "errors": ("BadInput", "JobFailed", "MinifleetError"),
    "model.vehicle": ("load_vehicle",),
    "model.plan": ("Plan", "load_plan"),
    "world.loading": ("load_world",),
    "planning.planner": ("Planner",),
    "planning.settings": ("DrivingSettings", "PlannerSettings"),
    "planning.failures": (
        "GoalInCollision",
        "PlanningTimedOut",
        "SearchGaveUp",
        "StartInCollision",
        "Unreachable",
    ),
    "model.camera": ("load_camera",),
    "perception.lanes": ("detect_lane",),
    "stack.scenario": ("load_scenario",),
    "sim.simulation": ("simulate",),
    "sim.report": ("arrays", "report"),
    "ui.run_pictures": ("picture",),
    "stack.overrides": ("overridden",),
    "sim.experiments.sweep": ("sweep",),
    "control.steering_law": ("SteeringLaw",),
    "control.line_law": ("LineLaw",),
    "planning.path_planner": ("PathPlanner",),
    "estimation.estimator": ("Estimator",),
    "files.spec": ("Spec",),
    "model.orders": ("OrderKind",),
    "stack.component": ("Component",),
    "stack.behaviour": ("Behaviour",),
    "stack.topics": ("COMMAND", "IMAGE", "READINGS", "STATE", "TRAFFIC"),
}
_HOMES = {name: module for module, names in _MODULES.items() for name in names}

__all__ = sorted(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'minifleet' has no attribute '{name}'")
    return getattr(importlib.import_module(f"minifleet.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
