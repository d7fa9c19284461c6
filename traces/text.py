"""The one place where a user's file becomes text, however it was saved."""

import codecs
import re
import stat
from pathlib import Path

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_UNDECODED = re.compile("[\udc80-\udcff]+")
_PACKED = {b"PK\x03\x04": "a zip archive or a workbook", b"\x1f\x8b": "gzip-compressed", b"%PDF": "a PDF"}


class FileError(ValueError):
    """A file cannot be used. The message gives the cause and the remedy; the caller names the file."""

    def __init__(self, message: str, line: int | None = None) -> None:
        super().__init__(message)
        self.line = line


def read_text(path: Path, limit_mb: int) -> str:
    """Decode UTF-8, UTF-16, UTF-32 or Windows-1252, with every line ending as LF."""
    return read_text_with_doubt(path, limit_mb)[0]


def read_text_with_doubt(path: Path, limit_mb: int) -> tuple[str, bool]:
    """The text, and whether a code page was guessed. That can garble names, but never numbers."""
    try:
        if stat.S_ISDIR(path.stat().st_mode):
            raise FileError("this is a folder. Name a file.")
        with path.open("rb") as file:
            data = file.read(limit_mb * 1_000_000 + 1)
    except FileNotFoundError:
        raise FileError("there is no such file. Check the name and the folder.") from None
    except OSError as error:
        raise FileError(f"it cannot be read ({error.strerror}). Check the path and its permissions.") from None
    if len(data) > limit_mb * 1_000_000:
        raise FileError(f"it is larger than the limit of {limit_mb} MB. Check that it is the right file.")
    for magic, kind in _PACKED.items():
        if data.startswith(magic):
            raise FileError(f"it is {kind}, not text. Unpack it, or save it as text.")
    # Only the bytes that are not UTF-8 are guessed at, so that one stray byte spoils nothing else.
    text, guesses = _UNDECODED.subn(lambda found: _as_windows_1252(found[0]), _decode(data))
    text = text.lstrip("\ufeff").rstrip("\x00\x1a")
    if "\x00" in text:
        raise FileError("it holds binary data, not text. Check that it is the right file.")
    if not text.strip():
        raise FileError("it is empty. Check that it was saved or downloaded in full.")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n"), guesses > 0


def _decode(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return data.decode(encoding, errors="replace")
    # Without a mark, UTF-16 shows itself by a zero in every other byte.
    even_zeros, odd_zeros = data[0:400:2].count(0), data[1:400:2].count(0)
    if max(even_zeros, odd_zeros) > len(data[:400]) * 0.4 and not min(even_zeros, odd_zeros):
        return data.decode("utf-16-le" if odd_zeros else "utf-16-be", errors="replace")
    return data.decode("utf-8", errors="surrogateescape")


def _as_windows_1252(undecoded: str) -> str:
    return undecoded.encode("utf-8", errors="surrogateescape").decode("cp1252", errors="replace")
