import math

import pytest

from fusiond.driver import Frame
from fusiond.samples import Inclination
from support import driver, payloads, sentence


@pytest.mark.parametrize(
    ("line", "roll_deg", "pitch_deg"),
    [
        (b"$-00.619,000.023,018.910,N0000", -0.619, 0.023),
        (b"$YXXDR,A,000.034,D,N,A,-00.625,D,E,C,021.651,C,T-N0000*47", -0.625, 0.034),
        (b"$PASHS,XDR,A,004.261,D,N,A,004.280,D,E,C,021.288,C,T-N1346", 4.280, 4.261),
        (b"$P-00.907R002.186*1C", 2.186, -0.907),
    ],
)
def test_the_makers_examples(line, roll_deg, pitch_deg):
    [sample] = payloads(driver("jewell"), line + b"\r\n")
    assert (sample["incl_roll_deg"], sample["incl_pitch_deg"]) == (roll_deg, pitch_deg)


def test_microradians_are_named_by_the_sentence_or_the_setting():
    [named] = payloads(driver("jewell"), sentence("YXXDR,A,000.000,M,N,A,1000.000,M,E,C,021.651,C,T-N0000"))
    [configured] = payloads(driver("jewell", unit="urad"), b"$1000.000,000.000,018.910,N0000\r\n")
    assert named["incl_roll_deg"] == configured["incl_roll_deg"] == 0.057296


def test_a_lost_decimal_point_spoils_only_its_field():
    decoder = driver("jewell")
    [sample] = payloads(decoder, b"$-00019,000.023,018.910,N0000\r\n")
    assert (sample["incl_roll_deg"], sample["incl_pitch_deg"], decoder.errors) == (None, 0.023, {"bad_field": 1})


def test_an_echoed_command_is_no_error():
    decoder = driver("jewell")
    assert (payloads(decoder, decoder.setup()), decoder.errors) == ([], {})


def test_setup_asks_for_the_fastest_stream_unless_told_not_to():
    assert (driver("jewell").setup(), driver("jewell", send_setup=False).setup()) == (b"*9900XYC0\r\n", b"")


def test_the_simulated_device_obeys_commands():
    decoder = driver("jewell")
    device = decoder.encoder_type(decoder.settings)
    frame = Frame([Inclination(roll_rad=math.radians(-0.625), pitch_rad=math.radians(0.034), temperature_c=21.651)])
    xdr = b"$YXXDR,A,000.034,D,N,A,-00.625,D,E,C,021.651,C,T-N0000*47\r\n"
    assert device.encode(frame) == b"$-00.625,000.034,021.651,N0000\r\n"
    device.answer(b"*9900SO-XDR\r\n*9900XYC-OFF\r\n")
    assert device.encode(frame) == b""
    assert device.answer(b"*9900XY\r\n") == b"*9900XY\r\n" + xdr
    device.answer(decoder.setup())
    assert device.encode(frame) == xdr
