import numpy as np
import pytest
from pynadc.scia import lv0

import atmo2cf
from support import coda
from support.envisat import set_keyword
from support.peers import specimen

pytestmark = pytest.mark.peers
# The pad byte after an odd number of sums is a spare. CODA's name for the keyword NUM_ERROR_ISPS is another; see below.
EXCEPTIONS = ["*/pixel_data_pad", "sph/number_err_isps"]


@pytest.mark.parametrize("seed", [0, 1])
def test_every_field_agrees_with_coda(seed, tmp_path):
    source = specimen("SCI_NL__0P", seed)
    assert coda.differences(source, tmp_path, except_fields=EXCEPTIONS) == []
    theirs = dict(coda.read_with_coda(source)[0])["sph/number_err_isps"]
    assert [atmo2cf.open_product(source)["header/specific"].attrs["num_error_isps"]] == theirs


def test_the_sample_agrees_with_coda(sample, tmp_path):
    """It has many packets of each kind, and pixels that are co-added in one state and not in the next."""
    assert coda.differences(sample("SCI_NL__0P"), tmp_path, except_fields=EXCEPTIONS) == []


def test_signals_agree_with_pynadc(sample):
    source = sample("SCI_NL__0P")
    set_keyword(source, "SPH_DESCRIPTOR", "SCI_NL__0P SPECIFIC HEADER")
    tree, (detector, auxiliary, pmd) = atmo2cf.open_product(source), lv0.File(str(source)).get_isp()
    theirs = {}
    for packet in detector:
        for channel in packet["chan_data"][: packet["pmtc_hdr"]["num_chan"]]:
            for header, data in zip(channel["clus_hdr"][: channel["hdr"]["clusters"]], channel["clus_data"], strict=False):
                first = header["start"] % 1024
                path = f"detector/channel_{channel['hdr']['id_is_lu'] >> 4}/pixels_{first:04d}_{first + header['length'] - 1:04d}"
                signal = data if header["coaddf"] == 1 else data.reshape(-1, 3) @ [1 << 16, 1 << 8, 1]
                theirs.setdefault(path, []).append((signal, channel["hdr"]["bcps"] / 16, packet["data_hdr"]["state_id"]))
    assert {f"/{path}" for path in theirs} == {path for path in tree.groups if "/pixels_" in path}
    for path, readouts in theirs.items():
        for name, values in zip(("signal", "elapsed_time", "state_id"), zip(*readouts, strict=True), strict=True):
            np.testing.assert_array_equal(tree[path][name], values)
    np.testing.assert_array_equal(tree["auxiliary/broadcast_counter"], auxiliary["pmtc_frame"]["bcp"]["bcps"])
    np.testing.assert_array_equal(tree["pmd/broadcast_counter"], pmd["pmd_data"]["bcps"])
