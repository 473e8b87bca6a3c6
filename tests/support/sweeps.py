"""Every product, as parameters. `make test` takes one small product of each container, and `make test-all` the rest."""

import pytest

import atmo2cf

_QUICK = ("GOM_NL__2P", "SCI_RV__2P", "GOME_L2", "GOME_L2_EXTRACTED", "OMO3PR", "DOR_VOR_AX")
_VERSIONS = {item["product_type"]: item["versions"] for item in atmo2cf.formats()}


def _marks(product, version):
    return () if product in _QUICK and version == _VERSIONS[product][-1] else pytest.mark.slow


PRODUCTS = [pytest.param(product, marks=_marks(product, versions[-1])) for product, versions in _VERSIONS.items()]
EVERY_VERSION = [pytest.param(product, v, marks=_marks(product, v)) for product, versions in _VERSIONS.items() for v in versions]
