"""A schedule's figures and summaries, from responses small enough to check by eye."""

import pytest

from headframe.openpit.v1 import schedule_pb2 as pb
from headframe_cli.summary import print_summary
from headframe_openpit.schedule import notes
from headframe_sdk import figures_of


def case(mill="mill", heap="heap", fill="fill", east="east", cu="cu", **more):
    """Two pits, a stockpile that is reclaimed in period 2, and sand placed in a pit that opens then."""
    request = pb.ScheduleRequest(
        stockpiles=[{"name": heap, "bins": 2}],
        dumps=[{"name": fill, "pit": "west"}],
        fixed_costs={"capital": 50},
        grade_column=cu,
    )
    moved = [(1, "west", mill, 10), (1, east, mill, 5), (1, "west", heap, 7), (2, heap, mill, 4), (2, east, fill, 3)]
    fields = {
        "report": {"objective": 100, "verified": True},
        "periods": [
            {"period": 1, "cash": 110, "discounted_cash": 100},
            {"period": 2, "cash": 60, "discounted_cash": 50},
        ],
        "deliveries": [
            *({"period": period, "source": a, "destination": b, "t": t} for period, a, b, t in moved),
            {"period": 2, "source": mill, "destination": fill, "t": 2, "by_product": f"{mill} sand"},
        ],
        "capacity_use": [{"period": 1, "capacity": mill, "used": 15, "min": 20, "penalty": 5, "unit": cu}],
        "window_grades": [{"period": 1, "destination": mill, "column": cu, "grade": 1, "max": each} for each in (3, 2)],
        "stocks": [{"period": 1, "stockpile": heap, "bin": n, "t": t, "grade": {cu: n}} for n, t in ((1, 4), (2, 3))],
        "dump_fills": [{"period": period, "dump": fill, "t": t, "room_t": 2 * t} for period, t in ((1, 0), (2, 5))],
        "cutoffs": [{"period": 1, "cutoff_grade": 0.5, "head_grade": 1, "policy_grade": 0.4}],
        "rule_costs": [{"rules": f"the width of {mill}", "cost": 5, "at_least": 1, "at_most": 9}],
        "trials": [{"model": 1, "bins": 2, "claimed": 120, "replayed": 90, "violations": 1}, {"model": 2, "bins": 1}],
    }
    return request, pb.ScheduleResponse(**fields | more)


def series(figure, axis="y"):
    return [(each.name, list(each[axis])) for each in figure.data]


def test_reclaim_and_by_products_are_not_drawn_as_mined():
    drawn = figures_of(*case())
    assert series(drawn["Where the rock goes, by period"]) == [("mill", [15]), ("heap", [7]), ("fill", [3])]
    assert series(drawn["Where the rock comes from, by period"]) == [("east", [5, 3]), ("west", [17])]
    assert series(drawn["Direct feed and reclaim, by period"]) == [("direct", [15]), ("from heap", [4])]
    (sankey,) = drawn["From source to destination, over the life"].data
    links = zip(sankey.link.source, sankey.link.target, sankey.link.value, strict=True)
    assert {("heap", "mill", 4), ("mill", "fill", 2)} < {
        (sankey.node.label[a], sankey.node.label[b], t) for a, b, t in links
    }


def test_the_cash_starts_with_the_capital_and_ends_at_the_npv():
    cash = dict(series(figures_of(*case())["Cash by period"]))
    assert (cash["cash"], cash["NPV so far"]) == ([-50, 110, 60], [-50, 50, 100])


def test_limits_are_drawn_with_what_they_hold():
    drawn = figures_of(*case())
    assert series(drawn["Grades against their windows"]) == [("ceiling", [2, 2]), ("mean grade", [1])]
    assert series(drawn["Capacities"]) == [("used", [15]), ("floor", [20, 20]), ("goal missed", [15])]
    assert series(drawn["Dumps as they fill"]) == [("held", [0, 5]), ("room", [0, 0, 10, 10])]
    assert "opens in period 2" in drawn["Dumps as they fill"].layout.annotations[0].text
    assert dict(series(drawn["Cut-off and head grade, by period"]))["policy"] == [0.4, 0.4]
    stocks = series(drawn["Stockpiles at the end of each period"])
    assert stocks == [("bin 1", [4]), ("bin 2", [3]), ("bin 1", [1]), ("bin 2", [2])]


def test_the_studies_are_drawn_against_our_own_objective():
    drawn = figures_of(*case())
    trials = drawn["Linear stockpile models against this schedule"]
    assert series(trials, "x") == [("promised", [20]), ("truly mixed, not allowed", [-10])]
    assert "found no plan" in trials.layout.yaxis.ticktext[1]
    assert series(drawn["What the rules cost"], "x") == [("found", [5]), ("proven range", [1, 9, None])]


def test_many_capacities_and_sources_make_no_more_figures():
    uses = [{"period": 1, "capacity": f"c{n}", "used": n, "max": 40} for n in range(1, 41)]
    moved = [{"period": 1, "source": f"s{n}", "destination": "mill", "t": n} for n in range(1, 21)]
    drawn = figures_of(*case(capacity_use=uses, deliveries=moved))
    tightest = drawn["Capacities (12 of 40; the tables have them all)"].layout.annotations
    assert [each.text for each in tightest] == [f"<b>c{n}</b>" for n in range(40, 28, -1)]
    assert series(drawn["Where the rock comes from, by period"])[-1] == ("14 others", [sum(range(15))])


def test_names_stay_text_in_every_figure():
    drawn = figures_of(*case(**{each: f"<i>{each}" for each in ("mill", "heap", "fill", "east", "cu")}))
    texts = [str(each.to_dict()) for each in drawn.values()]
    assert len(texts) == 12 and sum("&lt;i&gt;" in each for each in texts) == 10
    assert not any("<i>" in each for each in texts)


def test_the_terminal_shows_the_periods_beside_a_plan_with_reclaim(capsys):
    """The plan's tables of reclaim and placements once hid every summary table."""
    plan = {"blocks": {"columns": [{"name": "block", "values": [0]}]}, "reclaims": [{"period": 2, "t": 4}]}
    print_summary(case(plan=plan, stocks=[{"period": n} for n in range(20)])[1])
    printed = capsys.readouterr().out
    assert "\nPeriods\n" in printed and "\nRule costs\n" in printed
    assert "also give blocks, reclaims and stocks." in printed


@pytest.mark.parametrize(
    ("least", "most", "words"),
    [
        (12000, 13000, "costs about 12,300."),
        (1000, 20000, "between 1,000 and 20,000."),
        (0, 20000, "at most 20,000."),
        (0, None, "no time to prove it."),
    ],
)
def test_a_rules_cost_is_told_no_more_exactly_than_it_is_known(least, most, words):
    assert notes.rule_cost(pb.RuleCost(rules="the rule", cost=12345, at_least=least, at_most=most)).endswith(words)
