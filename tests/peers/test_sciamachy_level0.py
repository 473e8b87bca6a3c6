import pytest

import atmo2cf
from support import coda
from support.peers import specimen

pytestmark = pytest.mark.peers
# The pad byte after an odd number of sums is a spare. CODA's name for the keyword NUM_ERROR_ISPS is another; see below.
EXCEPTIONS = ["*/pixel_data_pad", "sph/number_err_isps"]
# A specimen's first pixels are random words, with bits that a real one never has.
SPECIMEN = [pytest.mark.outside, pytest.mark.filterwarnings("ignore:.*pixel range masked")]


@pytest.mark.parametrize("seed", ["sample", *(pytest.param(seed, marks=SPECIMEN) for seed in (0, 1))])
def test_every_field_agrees_with_coda(seed, sample, tmp_path):
    """The sample has many packets of each kind, and pixels that are co-added in one state and not in the next."""
    source = sample("SCI_NL__0P") if seed == "sample" else specimen("SCI_NL__0P", seed)
    assert coda.differences(source, tmp_path, except_fields=EXCEPTIONS) == []
    theirs = dict(coda.read_with_coda(source)[0])["sph/number_err_isps"]
    assert [atmo2cf.open_product(source)["header/specific"].attrs["num_error_isps"]] == theirs
