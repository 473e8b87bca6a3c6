import pytest

from support.series import series


@pytest.fixture(params=["spooled", "read again"])
def either_way(request, monkeypatch):
    """The values come from the survey, or from a second reading."""
    if request.param != "spooled":
        monkeypatch.setattr("atmo2cf.merging.spool.MOST_BYTES", 0)
        monkeypatch.setattr("atmo2cf.merging.survey._SPOOLED_BYTES", 0)


@pytest.fixture(scope="session")
def occultations(tmp_path_factory):
    """Six that follow each other, of unequal length. They are shared: copy them before a change."""
    return series(tmp_path_factory.mktemp("gomos"), "GOM_NL__2P", "2", 6)
