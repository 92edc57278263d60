import pytest

from fusiond.driver import Frame
from fusiond.samples import Echo
from support import driver, payloads

BASIC = bytes.fromhex("F4F3F2F1 0D00 02AA 02 5100 00 0000 3B 0000 5500 F8F7F6F5")
ENGINEERING = bytes.fromhex(
    "F4F3F2F1 2300 01AA 03 1E00 3C 0000 39 0000 0808 3C2205030304030605 000039101306060804 6001 5500 F8F7F6F5"
)


def in_state(state):
    return BASIC[:8] + bytes([state]) + BASIC[9:]


def test_a_basic_report():
    detection, echo = payloads(driver("ld2410"), BASIC)
    assert (detection["presence"], echo["still_energy"], echo["moving_distance_m"]) == (1, 59, None)


def test_an_engineering_report():
    detection, echo = payloads(driver("ld2410"), ENGINEERING)
    assert (detection["presence"], echo["moving_distance_m"], echo["moving_energy"]) == (1, 0.3, 60)


@pytest.mark.parametrize(("state", "presence"), [(0, 0), (1, 1), (3, 1), (4, None), (5, None), (6, None), (200, None)])
def test_only_a_target_is_presence(state, presence):
    assert payloads(driver("ld2410"), in_state(state))[0]["presence"] == presence


@pytest.mark.parametrize("damage", [BASIC[:15], BASIC[:4] + b"\xff\xff", BASIC.replace(b"\x55", b"\x54")])
def test_a_damaged_report_is_counted_and_the_next_is_read(damage):
    decoder = driver("ld2410")
    found = payloads(decoder, damage + in_state(0))
    assert ([sample["presence"] for sample in found if "presence" in sample], decoder.errors) == ([0], {"garbage": 1})


def test_the_encoder_writes_the_documented_layout():
    decoder = driver("ld2410")
    data = decoder.encoder_type(decoder.settings).encode(Frame([Echo(still_distance_m=3.0, still_energy=59)]))
    assert data == bytes.fromhex("F4F3F2F1 0D00 02AA 02 0000 00 2C01 3B 2C01 5500 F8F7F6F5")
