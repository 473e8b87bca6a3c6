import pytest

import atmo2cf
from support import coda
from support.peers import specimen

pytestmark = pytest.mark.peers


@pytest.mark.parametrize("seed", [0, 1])
@pytest.mark.parametrize("product", ["GOM_NL__0P", "GOM_MM__0P"])
def test_every_field_agrees_with_coda(product, seed, tmp_path):
    source, renamed = specimen(product, seed), "sph/number_err_isps"  # the keyword is NUM_ERROR_ISPS
    assert coda.differences(source, tmp_path, except_fields=[renamed]) == []
    assert [atmo2cf.open_product(source)["header/specific"].attrs["num_error_isps"]] == dict(coda.read_with_coda(source)[0])[renamed]
