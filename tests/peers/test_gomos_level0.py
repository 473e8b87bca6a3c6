import pytest

import atmo2cf
from support import coda
from support.gomos import ORIGINS, compared_input

pytestmark = pytest.mark.peers


@pytest.mark.parametrize("origin", ORIGINS)
@pytest.mark.parametrize("product", ["GOM_NL__0P", "GOM_MM__0P"])
def test_every_field_agrees_with_coda(product, origin, tmp_path):
    source, renamed = compared_input(origin, product, tmp_path), "sph/number_err_isps"  # the keyword is NUM_ERROR_ISPS
    assert coda.differences(source, tmp_path, except_fields=[renamed]) == []
    assert [atmo2cf.open_product(source)["header/specific"].attrs["num_error_isps"]] == dict(coda.read_with_coda(source)[0])[renamed]
