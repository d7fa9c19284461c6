"""Files that we write. Each appears whole or not at all."""

import io
import json
import os
import secrets
import shutil
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, BinaryIO, TextIO

from sunloop.errors import InputError

if TYPE_CHECKING:
    import pandas as pd


def check_writable(path: Path, inputs: Iterable[Path] = ()) -> None:
    """Find out before the long work, and never write over a file that is being read."""
    try:
        if path.is_dir():
            raise InputError(f"{path}: this is a folder. Name a file in it.")
        if path.exists() and any(each.exists() and path.samefile(each) for each in inputs):
            raise InputError(f"{path}: this is one of the input files, and would be lost. Choose another name.")
        if path.exists() and path.suffix.lower() == ".toml":
            raise InputError(f"{path}: this looks like a scenario, and would be lost. Choose another name.")
        if path.exists() and not os.access(path, os.W_OK):
            raise InputError(f"{path}: it is read-only. Choose another name.")
        if not _is_stream(path):
            probe = _beside(path)
            probe.touch(exist_ok=False)
            probe.unlink()
    except OSError as error:
        raise _unwritable(path, error) from None


@contextmanager
def replacing(path: Path) -> Iterator[TextIO]:
    with replacing_bytes(path) as file:
        text = io.TextIOWrapper(file, encoding="utf-8", newline="\n", write_through=True)
        try:
            yield text
        finally:
            text.detach()


@contextmanager
def replacing_bytes(path: Path) -> Iterator[BinaryIO]:
    """Write beside `path`, and take its place only once all is on the disk."""
    try:
        if _is_stream(path):
            with path.open("wb") as file:
                yield file
            return
        draft = _beside(path)
        try:
            with draft.open("xb") as file:
                yield file
                file.flush()
                os.fsync(file.fileno())
            if path.exists():
                shutil.copymode(path, draft)
            draft.replace(path.resolve())
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise _unwritable(path, error) from None


def create(path: Path, text: str) -> None:
    """Write a new file, and never touch one that is there."""
    try:
        path.touch(exist_ok=False)
    except FileExistsError:
        raise InputError(f"{path}: it already exists, and was left as it is. Choose another name.") from None
    except OSError as error:
        raise _unwritable(path, error) from None
    try:
        with replacing(path) as file:
            file.write(text)
    except BaseException:
        path.unlink()
        raise


def check_new_folder(folder: Path) -> None:
    try:
        if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
            raise InputError(f"{folder}: it already holds something, and was left as it is. Choose a new folder.")
        (probe := _beside(folder)).mkdir()
        probe.rmdir()
    except OSError as error:
        raise _unwritable(folder, error) from None


def create_folder(folder: Path, contents: Mapping[Path, str | bytes]) -> None:
    """Fill a folder that is new or empty."""
    check_new_folder(folder)
    try:
        draft = _beside(folder)
        try:
            draft.mkdir()
            for name, content in contents.items():
                (draft / name).parent.mkdir(parents=True, exist_ok=True)
                (draft / name).write_bytes(content.encode() if isinstance(content, str) else content)
            folder.mkdir(exist_ok=True)
            for entry in draft.iterdir():
                entry.rename(folder / entry.name)
        finally:
            shutil.rmtree(draft, ignore_errors=True)
    except OSError as error:
        raise _unwritable(folder, error) from None


def as_json(document: object) -> str:
    return json.dumps(document, indent=2, allow_nan=False) + "\n"


def write_hourly(path: Path, hourly: "pd.DataFrame") -> None:
    import numpy as np
    import pandas as pd

    # Formatting each stamp on its own would take longer than the simulation.
    starts = pd.DatetimeIndex(hourly.index)
    local = starts.tz_localize(None).to_numpy("datetime64[s]")
    _, first, kind = np.unique(local - starts.tz_convert(None).to_numpy(), return_index=True, return_inverse=True)
    offsets = np.array([starts[row].isoformat()[-6:] for row in first])
    table = hourly.reset_index(drop=True)
    numbers = table.columns.drop("stage")
    table[numbers] = table[numbers].round(9) + 0.0  # adding zero turns −0.0 into 0.0
    table.insert(0, "time", np.char.add(np.datetime_as_string(local), offsets[kind]))
    with replacing(path) as file:
        table.to_csv(file, index=False, lineterminator="\n")


def _is_stream(path: Path) -> bool:
    return path.exists() and not path.is_file()


def _beside(path: Path) -> Path:
    return path.resolve().with_name(f".sunloop-{secrets.token_hex(6)}.tmp")


def _unwritable(path: Path, error: OSError) -> InputError:
    return InputError(f"{path}: it cannot be written ({error.strerror}). Choose a folder that exists and is writable.")
