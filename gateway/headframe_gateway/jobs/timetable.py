"""A cron expression in a time zone."""

import contextlib
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo, available_timezones

from croniter import croniter

from headframe.errors import InvalidInput
from headframe.jobs.v1.schedules_pb2 import ScheduleSettings
from headframe.text import did_you_mean


@dataclass(frozen=True)
class Timetable:
    cron: str
    zone: str

    @classmethod
    def of(cls, settings: ScheduleSettings) -> "Timetable":
        return cls(" ".join(settings.cron.split()), settings.time_zone or "UTC")

    def require_valid(self) -> None:
        if self.zone not in (zones := available_timezones()):
            message = f"There is no time zone {self.zone!r}.{did_you_mean(self.zone, zones)}"
            raise InvalidInput.at("settings.time_zone", message, "BAD_VALUE")
        fields = self.cron.lower().split()
        # croniter draws an `r` afresh each time, so two gateways would disagree.
        if len(fields) in (5, 6) and not any(field.startswith(("r", "h")) for field in fields):
            with contextlib.suppress(ValueError, KeyError):
                self.next_after(datetime.now(UTC))
                return
        message = (
            f"{self.cron!r} never fires, or is not minute, hour, day, month and weekday, as in '30 5 * * mon-fri'."
        )
        raise InvalidInput.at("settings.cron", message, "BAD_VALUE")

    def next_after(self, moment: datetime) -> datetime:
        while self.is_repeat(moment := self._from(moment).get_next(datetime).astimezone(UTC)):
            pass
        return moment

    def latest_before(self, moment: datetime) -> datetime:
        while self.is_repeat(moment := self._from(moment).get_prev(datetime).astimezone(UTC)):
            pass
        return moment

    def is_repeat(self, due: datetime) -> bool:
        """Whether this is a set time of day coming round again as the clocks go back. Hourly ones are not."""
        return due.astimezone(ZoneInfo(self.zone)).fold == 1 and not self.cron.split()[-4].startswith("*")

    def is_missed(self, due: datetime, now: datetime, catch_up: timedelta) -> bool:
        """Whether a firing is too late to be of use, or a later one is due as well."""
        return now - due > catch_up or self.next_after(due) <= now

    def _from(self, moment: datetime) -> croniter:
        return croniter(self.cron, moment.astimezone(ZoneInfo(self.zone)), second_at_beginning=True)
