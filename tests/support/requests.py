"""Builds and edits requests."""

import re
from functools import cache

from headframe import catalog
from headframe_examples import examples_of
from headframe_sdk import load_case
from headframe_sdk.cases.fill import fill


def build(key, **fields):
    request = catalog.operations()[key].request_type()
    fill(request, fields)
    return request


def example(key, name=""):
    return copy_of(_loaded(key, name))


@cache
def _loaded(key, name):
    service, operation = key.split("/")
    return load_case(service, operation, examples_of(service, operation)[name]).request


def copy_of(request):
    return type(request).FromString(request.SerializeToString())


def edited(request, changes):
    """Copy a request with values set by field path; None removes. This is all that a client needs to apply a mend."""
    request = copy_of(request)
    steps_of = {
        path: [int(i) if i else name for name, i in re.findall(r"([^.\[\]]+)|\[(\d+)\]", path)] for path in changes
    }
    for path in sorted(changes, key=steps_of.get, reverse=True):  # Later list entries first, so indices hold.
        *parents, last = steps_of[path]
        holder, value = request, changes[path]
        for step in parents:
            holder = holder[step] if isinstance(step, int) else getattr(holder, step)
        if not hasattr(holder, "DESCRIPTOR"):
            holder.__delitem__(last) if value is None else holder.__setitem__(last, value)
        elif value is None:
            holder.ClearField(last)
        elif isinstance(value, list):
            holder.ClearField(last)
            fill(holder, {last: value})
        else:
            setattr(holder, last, type(getattr(holder, last))(value))
    return request


def repeated(request, table, copies):
    """Copy a request with the rows of one table repeated. Each further copy has a number after its name."""
    request, rows = copy_of(request), getattr(request, table)
    more = (edited(row, {"name": f"{row.name} {number}"}) for number in range(2, copies + 1) for row in rows)
    getattr(request, table).extend(more)
    return request


def mended(request, report):
    changes = [change for conflict in report.conflicts for change in conflict.changes]
    return edited(request, {each.rule.field: each.value if each.HasField("value") else None for each in changes})


def auditing(request, plan):
    request = copy_of(request)
    request.audit.CopyFrom(plan)
    request.audit.SetInParent()
    return request
