from fusiond.driver import Frame
from fusiond.samples import Detection
from support import driver, frames, payloads


def test_levels_are_motion_by_default():
    assert [sample["motion"] for sample in payloads(driver("gpio"), b"0\n1\r\n0")] == [0, 1, 0]


def test_an_active_low_door_contact():
    decoder = driver("gpio", measures="door_open", active_low=True)
    assert [(sample["door_open"], sample["motion"]) for sample in payloads(decoder, b"0\n")] == [(1, None)]
    assert decoder.encoder_type(decoder.settings).encode(Frame([Detection(door_open=1)])) == b"0\n"


def test_a_log_has_a_time_before_each_level():
    assert [frame.unix_s for frame in frames(driver("gpio"), b"1700000000.5 1\n")] == [1_700_000_000.5]


def test_anything_else_is_garbage():
    decoder = driver("gpio")
    assert (payloads(decoder, b"10\n2\nx 1\n\xff1\n"), decoder.errors) == ([], {"garbage": 4})
