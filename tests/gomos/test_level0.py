"""GOM_NL__0P and GOM_MM__0P."""

import struct

import numpy as np
import pytest

import atmo2cf
from support.envisat import descriptor, set_bytes, set_keyword
from support.outputs import converted

NAME, SIZE, HEADERS = "GOMOS_SOURCE_PACKETS", 12327, 294


def shorten_last_packet(source, size):
    found = descriptor(source, NAME)
    last = found.offset + found.size - SIZE
    for offset in (24, 36):
        set_bytes(source, last + offset, struct.pack(">H", size - 39))
    set_keyword(source, "DS_SIZE", found.size - SIZE + size, after=NAME)
    return last


@pytest.mark.parametrize("product", ["GOM_NL__0P", "GOM_MM__0P"])
def test_the_first_packet_of_an_observation_has_settings_in_place_of_tracker_data(sample, product):
    source = sample(product)
    start = descriptor(source, NAME).offset
    for packet in (6, 7):
        set_bytes(source, start + packet * SIZE + 62, struct.pack(">100H", *range(100)))
    groups = converted(source)
    packets, settings, tracker = (groups[name] for name in ("/packets", "/ccd_settings", "/star_tracker"))
    assert settings["packet_index"].values.tolist() == [0, 6, 12]
    assert tracker["packet_index"].values.tolist() == [row for row in range(18) if row % 6]
    assert settings["temperature_signal"][1].values.tolist() == list(range(28, 34))
    assert tracker["signal"][5].values.tolist() == list(range(100))
    np.testing.assert_array_equal(tracker["time"], packets["time"].values[tracker["packet_index"]])
    assert packets["payload"][1].values.tobytes() == source.read_bytes()[start + SIZE + HEADERS : start + 2 * SIZE]


def test_a_shorter_packet_is_padded(sample):
    source = sample("GOM_MM__0P")
    last = shorten_last_packet(source, HEADERS + 2)
    set_bytes(source, last + HEADERS, b"\xff\x00")
    payload = converted(source)["/packets"]["payload"]
    np.testing.assert_array_equal(payload[-1, :3], [255, 0, np.nan])
    assert payload[:-1].notnull().all()


def test_a_packet_shorter_than_its_headers_is_damage(sample):
    source = sample("GOM_NL__0P")
    last = shorten_last_packet(source, 100)
    with pytest.raises(atmo2cf.DamagedError, match=f"{NAME}, record 17 at byte {last}"):
        converted(source)
    with pytest.warns(atmo2cf.ProductWarning, match="lost: 1 records"):
        assert converted(source, salvage=True)["/packets"].sizes["packet"] == 17
