import pytest

import atmo2cf
from support.migration import Mishaps


@pytest.fixture(scope="session")
def product(tmp_path_factory):
    """The bytes of a product that converts in no time."""
    return atmo2cf.sample("DOR_VOR_AX", tmp_path_factory.mktemp("sample") / "product").read_bytes()


@pytest.fixture
def source(tmp_path):
    (tmp_path / "source").mkdir()
    return tmp_path / "source"


@pytest.fixture
def destination(tmp_path):
    return tmp_path / "destination"


@pytest.fixture
def mishaps(tmp_path, monkeypatch):
    made = Mishaps(tmp_path / "mishaps")
    monkeypatch.syspath_prepend(made.folder)  # workers inherit the path
    yield made
    made.disarm()
