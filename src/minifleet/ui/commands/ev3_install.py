from pathlib import Path
from typing import Annotated

import typer


def command(
    host: Annotated[str, typer.Argument(help="The brick's name or address.")],
    key_file: Annotated[
        Path | None, typer.Option(help="Made if it is missing; by default one for all bricks.")
    ] = None,
) -> None:
    from minifleet.hardware.ev3_install import default_key_file, install, make_key

    install(host, make_key(key_file))
    print(f"The agent is installed on {host}. Its key is in {key_file or default_key_file()}.")
