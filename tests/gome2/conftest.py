import pytest

from atmo2cf.samples.gome2.products import product
from atmo2cf.samples.gome2.scans import Scan


@pytest.fixture
def make(tmp_path):
    """Writes a small product. Each scan is a mode, or a mode and the settings of `Scan`; they follow at 6 s unless told otherwise."""

    def write(*plan, level="1B", version=12, **main):
        entries = [(entry, {}) if isinstance(entry, str) else entry for entry in plan]
        scans = [Scan(mode, **{"seconds": 6 * number, "thinning": 64} | settings) for number, (mode, settings) in enumerate(entries)]
        path = tmp_path / f"product_{len(list(tmp_path.iterdir()))}.nat"
        path.write_bytes(b"".join(product(level, version, scans, **main)))
        return path

    return write
