"""Bytes from files, within limits. This is the only place where the loader touches a disk."""

import gzip
import io
import os
import zlib
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import IO, Protocol

from headframe.errors import InvalidInput
from headframe.text import did_you_mean

MAX_FILE_BYTES = 64 << 20
PACKED_BYTES_TRUSTED = 128 << 20
MAX_PACKING = 100
"""Past the trusted size, a file may be this many times its packed size. Real tables shrink some 3 to 30 times."""
DOCUMENT_SUFFIXES = {".yaml", ".yml", ".json"}
MINELIB_SUFFIXES = {".upit", ".cpit", ".pcpsp"}
DRAWING_SUFFIXES = {".dxf", ".geojson"}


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
                if os.fstat(file.fileno()).st_size > limit_bytes:
                    raise too_large(name, limit_bytes)
                data = read_within(name, file, limit_bytes)
        except FileNotFoundError:
            beside = [each.name for each in path.parent.iterdir()] if path.parent.is_dir() else []
            raise unreadable(name, f"There is no such file.{did_you_mean(path.name, beside)}", "NO_SUCH_FILE") from None
        except (OSError, ValueError) as error:
            raise unreadable(name, f"It cannot be read: {getattr(error, 'strerror', error)}.") from None
        return unpacked(name, data, limit_bytes)

    # Unlike those of Path, these tests answer no for a name that is too long.
    def is_file(self, name: str) -> bool:
        return os.path.isfile(self._path(name))  # noqa: PTH113

    def is_folder(self, name: str) -> bool:
        return os.path.isdir(self._path(name))  # noqa: PTH112

    def _path(self, name: str) -> Path:
        """The case may be from Windows."""
        as_given = self.root / name
        return as_given if os.path.exists(as_given) else self.root / name.replace("\\", "/")  # noqa: PTH110


def suffix_of(name: str) -> str:
    return PurePosixPath(name.lower().removesuffix(".gz")).suffix


def is_document(name: str) -> bool:
    return suffix_of(name) in DOCUMENT_SUFFIXES


def is_drawing(name: str) -> bool:
    return suffix_of(name) in DRAWING_SUFFIXES


def is_case(name: str) -> bool:
    return suffix_of(name) in DOCUMENT_SUFFIXES | MINELIB_SUFFIXES | {".xlsx", ".xlsm"}


def unreadable(origin: str, message: str, reason: str = "UNREADABLE_FILE") -> InvalidInput:
    return InvalidInput.at("", message, reason, origin)


def too_large(origin: str, limit_bytes: int) -> InvalidInput:
    return unreadable(origin, f"It holds more than the limit of {limit_bytes >> 20} MB.", "TOO_LARGE")


def read_within(name: str, file: IO[bytes], limit_bytes: int) -> bytes:
    data = io.BytesIO()
    while chunk := file.read(1 << 20):
        if data.write(chunk) and data.tell() > limit_bytes:
            raise too_large(name, limit_bytes)
    return data.getvalue()


def require_ordinary_packing(origin: str, packed_bytes: int, unpacked_bytes: int) -> None:
    if unpacked_bytes > max(PACKED_BYTES_TRUSTED, MAX_PACKING * packed_bytes):
        message = f"It unpacks to over {MAX_PACKING} times its size. If that is right, give it unpacked."
        raise unreadable(origin, message, "TOO_LARGE")


def unpacked(name: str, data: bytes, limit_bytes: int) -> bytes:
    """Undo any gzip. Its start shows how large the whole will be, so an oversized file need not be unpacked in full."""
    if not data.startswith(b"\x1f\x8b"):
        return data
    packed, whole = io.BytesIO(data), io.BytesIO()
    try:
        with gzip.GzipFile(fileobj=packed) as file:
            while whole.write(file.read(1 << 20)):
                require_ordinary_packing(name, packed.tell(), whole.tell())
                likely_bytes = whole.tell() * len(data) // packed.tell() if whole.tell() > PACKED_BYTES_TRUSTED else 0
                if max(whole.tell(), likely_bytes // 2) > limit_bytes:
                    raise too_large(name, limit_bytes)
    except (OSError, EOFError, zlib.error):
        raise unreadable(name, "It is a damaged or cut-off gzip file.") from None
    return whole.getvalue()
