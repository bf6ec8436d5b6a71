"""The order in which parallel test processes take files."""

LONGEST_FIRST = (
    "tests/gateway/test_crashes.py",
    "tests/services/openpit/test_schedule.py",
    "tests/services/water/test_allocate.py",
    "tests/gateway/test_store.py",
    "tests/gateway/test_schedules.py",
    "tests/services/flow/test_schedule.py",
    "tests/conformance/test_limits_and_failures.py",
    "tests/conformance/test_outcomes.py",
    "tests/project/test_docs.py",
    "tests/dashboard/test_pages.py",
)
"""Files that take a minute or so. One that began last would leave the other processes idle."""


def in_order(items):
    """Files that use the shared platform go last, because it polls for as long as it is up."""
    with_platform = {file_of(each) for each in items if "platform" in each.fixturenames}
    ranks = {file: rank for rank, file in enumerate(LONGEST_FIRST)}
    return sorted(items, key=lambda each: (file_of(each) in with_platform, ranks.get(file_of(each), len(ranks))))


def file_of(item):
    return item.nodeid.partition("::")[0]
