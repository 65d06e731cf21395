from pathlib import Path
from typing import Annotated

import typer


def command(
    out: Annotated[Path, typer.Option(help="Where to write the PDF.")],
    scenario: Annotated[str | None, typer.Argument(help="Without one, only the board.")] = None,
    paper: Annotated[str, typer.Option(help="a4, letter or a3.")] = "a4",
) -> None:
    from minifleet.stack.scenario import load_scenario
    from minifleet.stack.tag_layout import TagLayout
    from minifleet.ui.tag_sheets import write_sheets

    layout = TagLayout.of(load_scenario(scenario), lens_needed=False) if scenario else None
    write_sheets(out, layout, paper)
    tags = f"{len(layout.labels)} tags and " if layout else ""
    print(f"{out}: {tags}the board; print it at 100 %, and check the ruler")
