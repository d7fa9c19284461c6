"""A report's file, whose name chooses its kind."""

from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING

from sunloop import outputs
from sunloop.display.terminal import err, plain
from sunloop.errors import InputError

if TYPE_CHECKING:
    from sunloop.reports.parts import Document


def check_path(path: Path | None, inputs: Iterable[Path | None] = ()) -> None:
    if path is None:
        return
    if path.suffix.lower() not in (".html", ".htm", ".xlsx"):
        raise InputError(f"{path}: a report is a page or a workbook. End its name in .html or .xlsx.")
    outputs.check_writable(path, filter(None, inputs))


def write_report(path: Path, document: "Document") -> None:
    if path.suffix.lower() == ".xlsx":
        from sunloop.reports.workbook import as_workbook

        data = as_workbook(document)
    else:
        from sunloop.reports.page import as_page

        data = as_page(document).encode()
    with outputs.replacing_bytes(path) as file:
        file.write(data)
    err.print(plain(f"Wrote {path}."), soft_wrap=True)
