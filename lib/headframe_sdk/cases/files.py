"""Bytes from files, and text from bytes. This is the only place where the loader touches a disk."""

import codecs
import gzip
import io
import zlib
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Protocol

from headframe.errors import InvalidInput
from headframe.text import did_you_mean

MAX_FILE_BYTES = 64 << 20

_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
]


class Files(Protocol):
    """Where the files that a case names come from."""

    def read(self, name: str, limit_bytes: int = MAX_FILE_BYTES) -> bytes: ...

    def is_file(self, name: str) -> bool: ...

    def is_folder(self, name: str) -> bool: ...


@dataclass(frozen=True)
class Folder:
    """Files on disk, named relative to one folder."""

    root: Path

    def read(self, name: str, limit_bytes: int = MAX_FILE_BYTES) -> bytes:
        path = self._path(name)
        try:
            with path.open("rb") as file:
                data = read_within(name, file, limit_bytes)
        except FileNotFoundError:
            beside = [each.name for each in path.parent.iterdir()] if path.parent.is_dir() else []
            raise unreadable(name, f"There is no such file.{did_you_mean(path.name, beside)}", "NO_SUCH_FILE") from None
        except (OSError, ValueError) as error:
            raise unreadable(name, f"It cannot be read: {getattr(error, 'strerror', error)}.") from None
        return unpacked(name, data, limit_bytes)

    def is_file(self, name: str) -> bool:
        return self._path(name).is_file()

    def is_folder(self, name: str) -> bool:
        return self._path(name).is_dir()

    def _path(self, name: str) -> Path:
        as_given = self.root / name
        return as_given if as_given.exists() else self.root / name.replace("\\", "/")  # The case may be from Windows.


def unreadable(origin: str, message: str, reason: str = "UNREADABLE_FILE") -> InvalidInput:
    return InvalidInput.at("", message, reason, origin)


def too_large(origin: str, limit_bytes: int) -> InvalidInput:
    return unreadable(origin, f"It holds more than the limit of {limit_bytes >> 20} MB.", "TOO_LARGE")


def read_within(name: str, file: IO[bytes] | gzip.GzipFile, limit_bytes: int) -> bytes:
    data = io.BytesIO()
    while chunk := file.read(1 << 20):
        if data.write(chunk) and data.tell() > limit_bytes:
            raise too_large(name, limit_bytes)
    return data.getvalue()


def unpacked(name: str, data: bytes, limit_bytes: int) -> bytes:
    if not data.startswith(b"\x1f\x8b"):
        return data
    try:
        return read_within(name, gzip.GzipFile(fileobj=io.BytesIO(data)), limit_bytes)
    except (OSError, EOFError, zlib.error):
        raise unreadable(name, "It is a damaged or cut-off gzip file.") from None


def decode(name: str, data: bytes, notes: list[str], encoding: str | None = None) -> str:
    """Follow a byte-order mark; otherwise try UTF-8, then Windows-1252 with a note, since that is a guess."""
    encoding = encoding or next((codec for mark, codec in _MARKS if data.startswith(mark)), None)
    if encoding is None and len(data) > 1 and 0 in data[:2]:
        encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
    try:
        text = data.decode(encoding or "utf-8")
    except LookupError:
        raise unreadable(name, f"There is no encoding called {encoding!r}.") from None
    except UnicodeError as error:
        if encoding is not None:
            raise unreadable(name, f"It is not valid {encoding} text: {error}.") from None
        notes.append(f"{name} is not UTF-8, so it was read as Windows-1252. If names look wrong, save it as UTF-8.")
        text = data.decode("cp1252", errors="replace")
    if "\0" in text:
        raise unreadable(name, "It is not a text file.")
    return text.lstrip("\ufeff").rstrip("\x1a")
