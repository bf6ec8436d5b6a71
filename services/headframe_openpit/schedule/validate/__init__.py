"""Faults that need no block model. Those that do are found as it is read."""

from headframe.errors import Faults
from headframe.openpit.v1 import schedule_pb2 as pb
from headframe_openpit import request as deposits
from headframe_openpit.schedule.validate import limits, site, terms
from headframe_openpit.schedule.validate.part import Part


def validate(request: pb.ScheduleRequest, faults: Faults) -> None:
    deposits.validate(request, faults)
    for check in (
        site.check_destinations,
        site.check_stockpiles,
        site.check_pits,
        site.check_dumps,
        site.check_by_products,
        site.check_hauls,
        limits.check_capacities,
        limits.check_capacity_changes,
        limits.check_windows,
        terms.check_phasing,
        terms.check_cutoffs,
        terms.check_economics_changes,
    ):
        check(request, Part(request, "", faults))
