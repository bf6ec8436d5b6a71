"""Zip files, opened within limits. Uploads, workbooks and OMF files are all zips."""

import io
import zipfile
import zlib

from headframe_sdk.cases.files import read_within, require_ordinary_packing, too_large, unreadable

MAX_MEMBERS = 20_000
_DAMAGED = (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, ValueError, OverflowError)


def open_zip(name: str, data: bytes, what: str = "a zip file") -> zipfile.ZipFile:
    if data.count(b"PK\x01\x02") > MAX_MEMBERS:  # Each entry of its index starts so, and listing them is slow.
        raise unreadable(name, f"It holds more than {MAX_MEMBERS:,} files.", "TOO_MANY")
    try:
        return zipfile.ZipFile(io.BytesIO(data))
    except _DAMAGED:
        raise unreadable(name, f"It is not {what}, or it is cut off.") from None


def unzipped(archive: zipfile.ZipFile, member: zipfile.ZipInfo, limit_bytes: int, origin: str = "") -> bytes:
    """Unpack one file. Python stops at the size that the index states, so that size can be trusted."""
    origin = origin or member.filename
    if member.file_size > limit_bytes:
        raise too_large(origin, limit_bytes)
    require_ordinary_packing(origin, member.compress_size, member.file_size)
    if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):  # The others unpack without a bound.
        raise unreadable(origin, "Zip it with the usual method, deflate.")
    try:
        with archive.open(member) as file:
            return read_within(origin, file, limit_bytes)
    except _DAMAGED:
        raise unreadable(origin, "It is damaged, or locked with a password.") from None
