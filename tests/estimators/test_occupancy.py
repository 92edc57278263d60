import itertools

import numpy as np
import pytest

from support import at, estimate, table

END_S = 4000


def detector(key, *spans, every_s=10, until=END_S):
    """Reports at each change, and every `every_s`."""
    t = np.unique([*np.arange(0, until, every_s), *itertools.chain(*spans)])
    return table(t=t, **{key: [int(any(start <= moment < end for start, end in spans)) for moment in t]})


def changes(found):
    return [(next(group)["t"], state) for state, group in itertools.groupby(found, lambda payload: payload["occupied"])]


def room(**files):
    return estimate("occupancy", **files)["occupancy"]


def test_motion_switches_on_at_once_and_a_pir_alone_holds_for_minutes():
    found = room(pir=detector("motion", (103, 108), (130, 135)))
    (_, first), (on, _), (off, last) = changes(found)
    assert (first, on, last) == (False, 103, False)
    assert 135 + 180 < off < 135 + 1200
    assert (at(found, 104)["evidence"], at(found, 200)["since_t"]) == (("pir:motion",), 103)


def test_the_answer_does_not_depend_on_how_often_a_sensor_reports():
    fast, slow = (room(pir=detector("motion", (103, 108), every_s=every_s)) for every_s in (0.5, 60))
    assert changes(fast) == changes(slow)
    assert at(fast, 240)["probability"] == at(slow, 240)["probability"]


def test_a_radar_holds_a_still_person_and_lets_go_soon_after_they_leave():
    found = room(pir=detector("motion", (100, 110), (2995, 3003)), radar=detector("presence", (100, 3005)))
    (on, _), (off, _) = changes(found)[1:]
    assert on == 100
    assert 3000 < off < 3120


def test_a_short_fade_of_the_radar_does_not_drop_a_person():
    assert len(changes(room(radar=detector("presence", (100, 1500), (1530, END_S))))) == 2


def test_motion_behind_a_shut_door_holds_longer_than_motion_before_it_shut():
    door = detector("door_open", (100, 105))
    stayed, left = (changes(room(pir=detector("motion", span), door=door))[-1][0] for span in ((110, 115), (95, 103)))
    assert stayed > 2 * left


def test_a_lost_input_degrades_and_the_last_one_makes_it_stale():
    found = room(
        pir=detector("motion", until=100), radar=detector("presence", (0, 499), until=500), door=detector("door_open")
    )
    assert [at(found, t)["quality"] for t in (200, 220, 700)] == ["good", "degraded", "stale"]
    assert (at(found, 600)["occupied"], at(found, 700)["occupied"], at(found, 700)["probability"]) == (True, None, None)


@pytest.mark.parametrize("level", [0, 1])
def test_the_first_report_of_a_radar_is_believed(level):
    assert room(radar=table(t=[0], presence=level))[0]["occupied"] is bool(level)


def test_a_level_is_not_kept_once_its_column_has_gone_empty():
    t = np.arange(0, 3000, 10)
    last = room(both=table(t=t, motion=0, presence=np.where(t < 20, 1, None)))[-1]
    assert (last["occupied"], last["quality"], last["evidence"]) == (False, "degraded", ())
