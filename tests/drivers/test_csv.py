import math

import pytest

from fusiond.driver import Connection
from support import driver, frames, payloads


def test_a_row_gives_a_sample_of_each_kind_in_si_units():
    [frame] = frames(driver("csv"), b"t,incl_roll_deg,accel_z_mps2,motion\n12.5,90,-9.8,1\n")
    tilt, accel, detection = frame.samples
    assert (frame.unix_s, accel.z_mps2, accel.x_mps2, detection.motion) == (12.5, -9.8, None, 1)
    assert tilt.roll_rad == pytest.approx(math.pi / 2)


@pytest.mark.parametrize(
    "content",
    [
        b"t,accel_z_mps2\n1700000000,-9.8",
        b"\xef\xbb\xbft,accel_z_mps2\r\n\r\n1700000000,-9.8\r\n,\r\n",
        b'Sea trial\n# a comment\n"T", "Accel_Z_mps2"\n"2023-11-14T22:13:20Z", -9.8,\n',
        b"t,accel_z_mps2\n2023-11-14 23:13:20+01:00,-9.8\n",
        b"t,accel_z_mps2\n2023-11-14 22:13:20,-9.8\n",
    ],
)
def test_common_ways_to_write_one_file(content):
    [frame] = frames(driver("csv"), content)
    assert (frame.unix_s, frame.samples[0].z_mps2) == (1_700_000_000, -9.8)


def test_fields_name_the_columns_of_bare_lines():
    [sample] = payloads(driver("csv", fields=["", "accel_z_mps2"]), b"17,-9.763\r\n")
    assert sample["accel_z_mps2"] == -9.763


def test_a_header_outranks_fields():
    [sample] = payloads(driver("csv", fields=["accel_z_mps2"]), b"accel_x_mps2\n1.5\n")
    assert sample["accel_x_mps2"] == 1.5


def test_an_empty_cell_is_not_measured_and_a_bad_one_is_counted():
    decoder = driver("csv")
    found = payloads(decoder, b"accel_x_mps2,accel_z_mps2,motion\n,-9.8,\noops,-9.7,0.5\n")
    assert [(sample["accel_x_mps2"], sample["accel_z_mps2"]) for sample in found] == [(None, -9.8), (None, -9.7)]
    assert decoder.errors == {"bad_field": 2}


def test_garbage_is_counted_and_the_next_line_is_read():
    decoder = driver("csv", fields=["accel_z_mps2"])
    found = payloads(decoder, b"\x00\xfe9.8\n-9,8\n" + b"1" * 9000 + b"\n-9.7\n")
    assert [sample["accel_z_mps2"] for sample in found] == [-9.7]
    assert decoder.errors == {"garbage": 1, "wrong_width": 1, "overlong": 1}


@pytest.mark.parametrize(("first_bytes_at", "expected"), [(0.001, [-9.7]), (0.5, [9.8, -9.7])])
def test_a_line_that_may_have_begun_before_the_port_opened_is_dropped(first_bytes_at, expected):
    decoder = driver("csv", Connection(opened=0.0), fields=["accel_z_mps2"])
    assert [frame.samples[0].z_mps2 for frame in decoder.decode(b"9.8\n-9.7\n", first_bytes_at)] == expected


def test_a_misspelt_column_is_named(caplog):
    assert len(payloads(driver("csv"), b"incl_roll_deg,acel_z_mps2\n1,2\n")) == 1
    assert """'acel_z_mps2': did you mean "accel_z_mps2"?""" in caplog.text


def test_a_row_whose_comment_is_a_quantitys_name_is_no_header():
    assert len(payloads(driver("csv"), b"t,presence,note\n1,1,motion\n2,0,\n")) == 2
