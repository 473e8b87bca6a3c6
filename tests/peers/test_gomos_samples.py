import subprocess

import pytest

from support.peers import peer_environment

pytestmark = pytest.mark.peers
VERSIONED = ("GOM_TRA_1P", "GOM_LIM_1P", "GOM_NL__2P", "GOM_RR__2P", "GOM_EXT_2P")


@pytest.mark.parametrize(("product", "version"), [("GOM_NL__0P", "0"), ("GOM_MM__0P", "0"), *((p, v) for p in VERSIONED for v in "012")])
def test_coda_accepts_the_sample(product, version, sample):
    done = subprocess.run(
        ["codacheck", "-V", sample(product, version)], capture_output=True, text=True, check=False, env=peer_environment()
    )
    assert (done.returncode, "ERROR" in done.stdout + done.stderr) == (0, False), done.stdout
    assert f"{product} v{version}" in done.stdout
