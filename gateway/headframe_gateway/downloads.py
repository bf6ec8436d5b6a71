"""Files that the gateway makes. Their names are its own, never a user's."""

from pathlib import PurePosixPath

from headframe.common.v1.files_pb2 import File

_MEDIA_TYPES = {
    ".csv": "text/csv",
    ".html": "text/html",
    ".json": "application/json",
    ".xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
    ".zip": "application/zip",
}


def download(name: str, data: bytes) -> File:
    return File(
        name=name, data=data, media_type=_MEDIA_TYPES.get(PurePosixPath(name).suffix, "application/octet-stream")
    )
