"""Options of the commands that read a trace."""

from pathlib import Path
from typing import Annotated, Literal

import typer

_OPEN = "What the file leaves open"

TraceFile = Annotated[Path, typer.Argument(metavar="FILE", help="An export, a weather file, a capture or a recording.")]
Columns = Annotated[
    list[str] | None,
    typer.Option(
        "--column",
        metavar="NAME=ROLE:UNIT",
        help='What a column is, as in "Usage=load:kWh". Repeatable.',
        rich_help_panel=_OPEN,
    ),
]
Timezone = Annotated[
    str | None, typer.Option(metavar="ZONE", help="Such as Europe/Berlin, UTC or +02:00.", rich_help_panel=_OPEN)
]
Stamp = Annotated[
    Literal["start", "end"] | None, typer.Option(help="Which end of its interval a stamp marks.", rich_help_panel=_OPEN)
]
Order = Annotated[
    Literal["dmy", "mdy", "ymd"] | None, typer.Option(help="The order of day, month and year.", rich_help_panel=_OPEN)
]
Start = Annotated[
    str | None,
    typer.Option("--start", metavar="DATE", help="The first row's, if there are no stamps.", rich_help_panel=_OPEN),
]
Interval = Annotated[
    float | None, typer.Option(metavar="MINUTES", help="Between rows that have no stamps.", rich_help_panel=_OPEN)
]
Equipment = Annotated[
    Path | None, typer.Option("--scenario", metavar="SCENARIO", help="The equipment for a trace. Default: lossless.")
]
