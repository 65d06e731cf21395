"""Arguments of the commands that simulate a lab."""

from typing import Annotated

import typer

from minifleet.stack.scenario import Conditions

LabConditions = Annotated[
    Conditions, typer.Option(help="`rough` draws a harsher lab from the seed, and tells no node.")
]
