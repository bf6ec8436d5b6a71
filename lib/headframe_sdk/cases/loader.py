"""Loads a case into a request, and points a server's errors back at its files."""

from dataclasses import dataclass, field, replace
from os import PathLike
from pathlib import Path
from typing import Any

from headframe import catalog
from headframe.errors import Fault, InvalidInput
from headframe_sdk.cases.files import Folder, unreadable
from headframe_sdk.cases.fill import fill
from headframe_sdk.cases.located import RowsOrigin
from headframe_sdk.cases.references import Reader

CASE_NAMES = ("case.yaml", "case.yml", "case.json", "case.xlsx")


@dataclass
class Case:
    request: Any
    notes: list[str] = field(default_factory=list)
    """Guesses made while reading."""
    origins: dict[str, str] = field(default_factory=dict)
    """The file, row and column of each field path."""

    def audit(self, plan: str | PathLike[str]) -> None:
        """Ask for this plan to be scored, in place of a search."""
        self._attach("audit", plan)

    def warm_start(self, plan: str | PathLike[str]) -> None:
        """Start the search from this plan, and show it as a baseline."""
        self._attach("warm_start", plan)

    def locate(self, error: InvalidInput) -> InvalidInput:
        """Add to each of a server's faults the place in our files that it is about."""
        return InvalidInput([each if each.origin else self._located(each) for each in error.faults], error.fault_count)

    def origin_of(self, path: str) -> str:
        """Find the cell, or for an absent value its row."""
        while path and path not in self.origins:
            path = path[: max(path.rfind("."), path.rfind("["), 0)]
        return self.origins[path] if path else ""

    def _located(self, fault: Fault) -> Fault:
        origin = self.origin_of(fault.field)
        message = origin.renumbered(fault.message) if isinstance(origin, RowsOrigin) else fault.message
        return replace(fault, origin=str(origin), message=message)

    def _attach(self, name: str, plan: str | PathLike[str]) -> None:
        fields = self.request.DESCRIPTOR.fields_by_name
        if name not in fields:
            raise InvalidInput.at(name, "This operation takes no plan.", "UNKNOWN_FIELD")
        for given_in_case in {"audit", "warm_start"} & set(fields):
            self.request.ClearField(given_in_case)
        reader, target = Reader(Folder(Path())), getattr(self.request, name)
        target.SetInParent()
        self.origins |= fill(target, reader.plan(str(plan), target.DESCRIPTOR), Reader(Folder(Path(plan).parent)), name)
        self.notes += reader.notes


def load_case(service: str, operation: str, path: str | PathLike[str]) -> Case:
    """Read a YAML or JSON case, its folder, or a workbook. Raises InvalidInput with every fault found."""
    request = catalog.operation(service, operation).request_type()
    file = _case_file(Path(path))
    reader = Reader(Folder(file.parent))
    origins = fill(request, reader.case(file.name, request.DESCRIPTOR), reader)  # type: ignore[arg-type]
    return Case(request, reader.notes, origins)


def _case_file(path: Path) -> Path:
    if not path.is_dir():
        return path
    for name in CASE_NAMES:
        if (path / name).is_file():
            return path / name
    raise unreadable(str(path), f"This folder holds none of {', '.join(CASE_NAMES)}.", "NO_SUCH_FILE")
