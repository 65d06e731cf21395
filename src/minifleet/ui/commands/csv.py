from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from minifleet.errors import BadInput
from minifleet.ui import options
from minifleet.ui.table_options import Dates, DecimalMark, Period

command = typer.Typer(no_args_is_help=True)


class Layout(StrEnum):
    TOPICS = "topics"
    THINGSPEAK = "thingspeak"


@command.command("export")
def export(
    recording: options.RecordingPath,
    layout: Annotated[
        Layout, typer.Option(help="A table for each topic, or created_at, field1…8, status.")
    ] = Layout.TOPICS,
    vehicle: options.VehicleName = None,
    out: options.OutFolder = None,
) -> None:
    """Write a recording as CSV files."""
    from minifleet.recording.feed import recorded_entries, write_entries
    from minifleet.recording.reading import Recording
    from minifleet.recording.tables import export_topics

    source = Recording(recording)
    if layout is Layout.TOPICS:
        if vehicle:
            raise BadInput("--vehicle goes with --layout thingspeak; otherwise all are exported")
        paths = export_topics(source, options.results_folder(out, "tables"))
    else:
        name = source.choose(vehicle)
        entries = recorded_entries(source, name)
        paths = [options.results_folder(out, "tables") / f"{name}.csv"]
        write_entries(paths[0], entries)
    print(*paths, sep="\n")


@command.command("import")
def import_(
    tables: Annotated[list[Path], typer.Argument(help="CSV files, their folder, or FRED's log.")],
    vehicle: options.VehicleName = None,
    file: options.VehicleFile = None,
    decimal: DecimalMark = None,
    dates: Dates = None,
    period: Period = 0.1,
    out: options.OutFolder = None,
) -> None:
    """Make a recording of tables, for `plot`, `replay` and other tools."""
    from minifleet.recording.importing import Spelling, read_files
    from minifleet.recording.reading import find_recording

    imported = read_files(tables, file, vehicle, Spelling(decimal, dates, period))
    if not any(imported.values.values()):
        raise BadInput(f"{tables[0]}: holds only a stop-time test; give it to `minifleet identify`")
    if out and find_recording(out):
        raise BadInput(f"{out}: holds a recording already; give another --out")
    folder = options.results_folder(out, "imported")
    print(f"{imported.save(folder)} messages of {imported.name} in {folder}")
