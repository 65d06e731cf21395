"""Arguments of the commands that read tables."""

from typing import Annotated

import typer

from minifleet.recording.sheet import DateOrder, Decimal

DecimalMark = Annotated[Decimal | None, typer.Option(help="Of a table that does not show it.")]
Dates = Annotated[DateOrder | None, typer.Option(help="Whether 01/02 has the day or month first.")]
Period = Annotated[float, typer.Option(help="Seconds between FRED's own reports.")]
