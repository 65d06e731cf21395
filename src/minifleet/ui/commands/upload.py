from pathlib import Path
from typing import Annotated

import typer

from minifleet.errors import JobFailed
from minifleet.ui import options
from minifleet.ui.table_options import Dates, DecimalMark


def command(
    channel: Annotated[str, typer.Argument(help="As https://HOST/channels/NUMBER.")],
    source: Annotated[
        Path | None, typer.Argument(help="A recording, or a table in ThingSpeak's layout.")
    ] = None,
    vehicle: options.VehicleName = None,
    decimal: DecimalMark = None,
    dates: Dates = None,
) -> None:
    from minifleet.recording import feed
    from minifleet.recording.reading import Recording, find_recording
    from minifleet.recording.sheet import Sheet
    from minifleet.recording.thingspeak import Uploader, parse_channel

    address, entries = parse_channel(channel), []
    if source and (source.is_dir() or find_recording(source)):
        recording = Recording(source)
        entries = feed.recorded_entries(recording, recording.choose(vehicle))
    elif source:
        entries = feed.read_entries(Sheet(source, (feed.TIME,), decimal, dates))
    uploader = Uploader(address)
    uploader.put_all(entries)
    uploader.close()
    print(f"{uploader.sent} rows sent")
    if uploader.waiting or uploader.refused:
        raise JobFailed(f"{uploader.waiting} rows are kept; upload to this channel again later")
