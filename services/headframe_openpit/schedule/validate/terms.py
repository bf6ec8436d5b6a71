"""Faults in how rock is grouped, sorted and paid for."""

from headframe.openpit.v1 import schedule_pb2 as pb
from headframe.text import number
from headframe_openpit.cuts.request import validate_cutting, validate_phasing
from headframe_openpit.schedule.request.names import plant_names
from headframe_openpit.schedule.validate.part import Part
from headframe_runtime.validation import Names


def check_phasing(request: pb.ScheduleRequest, whole: Part) -> None:
    validate_phasing(request.phasing, whole.faults)
    validate_cutting(request.cutting, whole.faults)
    whole.needs("cutting", "link", what="phasing", found=whole.has("phasing"))
    whole.part("shape").needs("max_pushbacks", what="phasing", found=whole.has("phasing"))


def check_cutoffs(request: pb.ScheduleRequest, whole: Part) -> None:
    graded = request.grade_column.strip() or request.economics.metals
    a_grade = "grade_column, or economics"
    whole.needs("policy", "compulsory_grade", "stockpile_trials", what=a_grade, found=graded)
    for row, _ in whole.rows("stockpiles"):
        row.needs("min_grade", "max_grade", what=a_grade, found=graded)
    a_plant = "a plant: a destination with takes_ore"
    whole.needs("policy", "compulsory_grade", "variance_penalty", what=a_plant, found=plant_names(request))
    if (start := min((each.period for each in request.policy), default=1)) > 1:
        whole.refuse("policy", f"It starts in period {start}. Give a row for period 1.", "REQUIRED")
    for row, each in whole.rows("policy"):
        if each.stockpile_grade > each.cutoff_grade:
            row.refuse("stockpile_grade", f"It is above cutoff_grade, {number(each.cutoff_grade)}.", "MIN_ABOVE_MAX")


def check_economics_changes(request: pb.ScheduleRequest, whole: Part) -> None:
    metals = Names("metal", (each.column for each in request.economics.metals))
    for row, change in whole.rows("economics_changes"):
        row.require_span(request.periods)
        row.require_known("plant", Names("plant", plant_names(request)))
        if not row.has("price", "recovery_fraction", "discount_fraction"):
            row.refuse("", "Give a price, a recovery_fraction or a discount_fraction.", "REQUIRED")
        row.needs("plant", what="a recovery_fraction, since every plant has one price", found=change.recovery_fraction)
        row.needs("price", "recovery_fraction", what="economics", found=whole.has("economics"))
        for field in ("price", "recovery_fraction") if whole.has("economics") else ():
            metals.require_keys(getattr(change, field), row.place(field), row.faults)
