import pytest

from support.series import series


@pytest.fixture(scope="session")
def occultations(tmp_path_factory):
    """Six that follow each other, of unequal length. They are shared: copy them before a change."""
    return series(tmp_path_factory.mktemp("gomos"), "GOM_NL__2P", "2", 6)
