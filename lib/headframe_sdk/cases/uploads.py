"""Reads a case from uploaded bytes. It can name only the files that came with it, and no disk is touched."""

import posixpath
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from functools import partial

from google.protobuf.descriptor import Descriptor

from headframe.catalog import row_type
from headframe.errors import InvalidInput
from headframe.text import did_you_mean, listed
from headframe_sdk.cases import tables
from headframe_sdk.cases.archives import open_zip, unzipped
from headframe_sdk.cases.encodings import decode
from headframe_sdk.cases.fields import holder_of, is_plan, table_fields, table_named
from headframe_sdk.cases.files import MAX_FILE_BYTES, is_case, is_drawing, too_large, unpacked, unreadable
from headframe_sdk.cases.fill import fill_partly
from headframe_sdk.cases.loader import CASE_NAMES, Case
from headframe_sdk.cases.references import Reader

MAX_FILES = 1000
MAX_UNPACKED_BYTES = 512 << 20
"""Of all the files that are read, together."""
SNIFFED_BYTES = 100_000
PROSE_SUFFIXES = (".md", ".pdf", ".docx", ".png", ".jpg", ".html")


@dataclass
class Reading:
    """A request as uploads have left it."""

    case: Case
    errors: list[InvalidInput] = field(default_factory=list)
    """What could not be read, and has not been replaced since. The rest is in the case."""
    replaced: list[str] = field(default_factory=list)
    """The fields that the last upload replaced; none if it was a whole case."""

    @property
    def error(self) -> InvalidInput | None:
        faults = [fault for each in self.errors for fault in each.faults]
        return InvalidInput(faults, sum(each.fault_count for each in self.errors)) if faults else None

    def upload(self, files: Iterable[tuple[str, bytes]], plan: str = "") -> None:
        """Read a whole case in place of the request, or else put single tables or a plan into it."""
        uploaded, request = Uploaded(files), self.case.request
        reader, kind = Reader(uploaded), request.DESCRIPTOR
        if plan:
            data = _plan_among(uploaded, kind, plan)
            self._make_way([plan])
        elif name := _case_among(uploaded.names, kind):
            uploaded.folder, own_name = posixpath.split(name)
            data = reader.case(own_name, kind)
            request.Clear()
            self.case.origins, self.errors, self.replaced = {}, [], []
        else:
            data = _tables_among(uploaded, kind)
            self._make_way([path if table_fields(kind)[path].is_repeated else f"{path}.columns" for path in data])
            reader.notes += [f"{name} was read as the table {path}." for path, name in data.items()]
        origins, faults = fill_partly(request, data, reader)
        if (unused := [each for each in uploaded.names if each not in uploaded.used]) and not faults:
            reader.notes.append(f"The case does not use {listed(unused)}.")
        self.case.origins, self.case.notes = self.case.origins | origins, reader.notes
        self.errors += filter(None, [faults.error()])

    def _make_way(self, paths: list[str]) -> None:
        def is_replaced(place: str) -> bool:
            return any(
                place in (path, path.removesuffix(".columns")) or place.startswith((f"{path}.", f"{path}["))
                for path in paths
            )

        for path in paths:
            holder, name = holder_of(self.case.request, path)
            holder.ClearField(name)
        self.replaced, errors, self.errors = paths, self.errors, []
        self.case.origins = {place: origin for place, origin in self.case.origins.items() if not is_replaced(place)}
        for error in errors:
            # Faults past those listed may be of other tables. Then the error stands, and its files must be sent again.
            kept = [each for each in error.faults if not is_replaced(each.field)]
            unlisted = error.fault_count - len(error.faults)
            self.errors += [error] if unlisted else [InvalidInput(kept)] if kept else []


class Uploaded:
    """Files in memory, with zips opened. Names are relative to `folder`."""

    def __init__(self, files: Iterable[tuple[str, bytes]]) -> None:
        self.folder, self.used = "", set[str]()
        self._sources: dict[str, Callable[[int], bytes]] = {}
        self._bytes_left = MAX_UNPACKED_BYTES
        for name, data in files:
            if name.lower().endswith(".zip"):
                self._add_zip(name, data)
            else:
                self._add(name, lambda _, data=data: data)  # type: ignore[misc]

    @property
    def names(self) -> list[str]:
        return list(self._sources)

    def read(self, name: str, limit_bytes: int = MAX_FILE_BYTES) -> bytes:
        if (found := self._find(name)) is None:
            hint = did_you_mean(name, self._sources)
            raise unreadable(name, f"No such file was uploaded. Send it together with the case.{hint}", "NO_SUCH_FILE")
        self.used.add(found)
        limit_bytes = min(limit_bytes, self._bytes_left)
        data = unpacked(name, self._sources[found](limit_bytes), limit_bytes)
        if len(data) > limit_bytes:
            raise too_large(name, limit_bytes)
        self._bytes_left -= len(data)
        return data

    def start_of(self, name: str) -> bytes:
        data = self.read(name, MAX_UNPACKED_BYTES)
        self._bytes_left += len(data)
        return data[:SNIFFED_BYTES]

    def is_file(self, name: str) -> bool:
        return self._find(name) is not None

    def is_folder(self, name: str) -> bool:
        return self._path(name) == "." or any(each.startswith(f"{self._path(name)}/") for each in self._sources)

    def _path(self, name: str) -> str:
        return posixpath.normpath(posixpath.join(self.folder, name.replace("\\", "/")))

    def _find(self, name: str) -> str | None:
        """Windows ignores letter case, and a browser sends files without their folders."""
        if (path := self._path(name)) in self._sources:
            return path
        alike = (path.casefold(), posixpath.basename(path).casefold())
        return next((each for wanted in alike for each in self._sources if each.casefold() == wanted), None)

    def _add(self, name: str, source: Callable[[int], bytes]) -> None:
        path = posixpath.normpath(name.replace("\\", "/"))
        if "__MACOSX/" in path or posixpath.basename(path).startswith((".", "~$")):
            return
        if path in self._sources:
            raise unreadable(name, "Two of the uploaded files have this name.", "DUPLICATE_NAME")
        if len(self._sources) == MAX_FILES:
            raise unreadable(name, f"An upload may hold {MAX_FILES:,} files.", "TOO_MANY")
        self._sources[path] = source

    def _add_zip(self, name: str, data: bytes) -> None:
        archive = open_zip(name, data)
        for member in archive.infolist():
            if not member.filename.endswith(("/", "\\")):
                self._add(member.filename, partial(unzipped, archive, member))


def _plan_among(uploaded: Uploaded, kind: Descriptor, plan: str) -> dict[str, str]:
    if plan not in (plans := [each.name for each in kind.fields if is_plan(each.message_type)]):
        raise InvalidInput.at("plan", f"The request has no plan {plan!r}.{did_you_mean(plan, plans)}", "UNKNOWN_FIELD")
    if not uploaded.names:
        raise unreadable("the upload", "It holds no files.", "NO_SUCH_FILE")
    return {plan: uploaded.names[0] if len(uploaded.names) == 1 else posixpath.dirname(uploaded.names[0]) or "."}


def _stem(name: str) -> str:
    return posixpath.splitext(posixpath.basename(name).removesuffix(".gz"))[0]


def _case_among(names: list[str], kind: Descriptor) -> str | None:
    """Prefer a file called `case`, and then the one in the fewest folders. One named after a table is that table."""

    def rank(name: str) -> tuple[int, int]:
        own = posixpath.basename(name).lower()
        return CASE_NAMES.index(own) if own in CASE_NAMES else len(CASE_NAMES) + own.endswith(".xlsx"), name.count("/")

    cases = sorted((each for each in names if is_case(each) and not table_named(kind, _stem(each))), key=rank)
    if len(tied := [each for each in cases if rank(each) == rank(cases[0])]) > 1:
        raise unreadable(listed(tied), "Any of these could be the case. Upload one, or call it case.", "AMBIGUOUS")
    return cases[0] if cases else None


def _tables_among(uploaded: Uploaded, kind: Descriptor) -> dict[str, str]:
    found: dict[str, str] = {}
    for name in uploaded.names:
        if name.lower().endswith(PROSE_SUFFIXES):
            continue
        path = table_named(kind, _stem(name)) or _table_like(name, uploaded.start_of(name), kind)
        if found.setdefault(path, name) != name:
            raise unreadable(name, f"Both this and {found[path]} look like the table {path}.", "AMBIGUOUS")
    if not found:
        raise unreadable("the upload", "It holds no case and no tables.", "NO_SUCH_FILE")
    return found


def _table_like(name: str, start: bytes, kind: Descriptor) -> str:
    """Choose the table that has the most of a file's headings. One that fits none may be the request's long table."""
    fields = {
        path: each
        for path, each in table_fields(kind).items()
        if not is_plan(kind.fields_by_name[path.partition(".")[0]].message_type)
    }
    fits = {
        path: 0 if is_drawing(name) else _fit(name, start, rows)
        for path, each in fields.items()
        if (rows := row_type(each))
    }
    best = [path for path, fit in fits.items() if fit == max(fits.values()) > 1]
    best = best or [path for path in fields if path not in fits and "." not in path]
    if len(best) != 1:
        message = f"Its name and headings do not say which table it is. Name it after one of {listed(list(fields))}."
        raise unreadable(name, message, "AMBIGUOUS")
    return best[0]


def _fit(name: str, start: bytes, rows: Descriptor) -> int:
    try:
        lines = decode(name, start, []).splitlines()[: tables.HEADER_SEARCH_ROWS]
        return tables.header_fit(tables.delimited(name, "\n".join(lines), rows), rows)
    except InvalidInput:
        return 0
