import pytest
from hypothesis import HealthCheck, settings

import atmo2cf
from atmo2cf.tuning import tune_process

tune_process()  # as the command does; the collector would take a good part of the time

settings.register_profile("quick", max_examples=20, derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck))
settings.register_profile("long", settings.get_profile("quick"), derandomize=False, print_blob=True)
settings.load_profile("quick")


@pytest.fixture
def sample(tmp_path):
    """Makes a sample product in the test's own folder."""

    def make(product="GOM_NL__2P", version=None, **options):
        return atmo2cf.sample(product, tmp_path / f"{product}_{version or 'latest'}", version=version, overwrite=True, **options)

    return make
