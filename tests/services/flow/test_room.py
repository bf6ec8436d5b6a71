import pytest

from headframe_examples.synthetic.flow import mine
from headframe_flow.schedule.request import read_problem
from headframe_flow.schedule.solver import greedy
from headframe_flow.schedule.solver.room import Room
from headframe_runtime.clock import Clock


@pytest.mark.parametrize("seed", range(3))
def test_the_quick_tests_of_room_agree_with_the_lp_alone(seed, monkeypatch):
    problem = read_problem(mine(faces=40, nodes=20, periods=4, seed=seed, faces_per_drift=2))
    quickly = greedy.by_falling_grade(problem, Clock.after(60))
    monkeypatch.setattr(Room, "_fits_on_paths", lambda *_: False)
    monkeypatch.setattr(Room, "_learn", lambda *_: None)
    assert quickly.work == greedy.by_falling_grade(problem, Clock.after(60)).work
    assert 0 < len(quickly.work) < 40 * 4
