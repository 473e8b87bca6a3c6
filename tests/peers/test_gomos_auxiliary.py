import subprocess

import pytest

from support import coda
from support.gomos import ORIGINS, compared_input
from support.peers import peer_environment

pytestmark = pytest.mark.peers
VERSIONS = [(f"GOM_{name}_AX", version) for name in ("INS", "CAL", "PR1", "PR2", "STS") for version in "01"]
NAMES = [*(f"{product}_v{version}" for product, version in VERSIONS), "GOM_CAT_AX", "GOM_CRS_AX"]
OTHER_UNITS = [
    # CODA's "e" means electrons, which UDUNITS reads as the elementary charge.
    *("*_dcm", "*_stray", "*/stray_map_*", "*_det_off", "*_ec_noise", "*_noise/spec_lut", "*_noise/fp_lut", "*/thr_back_?l"),
    "cal_fp_dark_charge/sp[ab][12]",
    "*/therm_off",  # a difference, so in kelvin
    "*/axis_len_?",  # CODA scales nanometres to metres and still says nm
    "*/m??_wl_rt",  # CODA scales picometres to nanometres and says m
    "*/distance_inner_cone",  # CODA has separation and magnitude difference the other way round
]
# The specification and CODA differ, and nothing decides between them.
UNSETTLED = {"GOM_PR1_AX_v1": ["*/min_alt_start_spectrum"], "GOM_PR2_AX_v1": ["*_mds/crit_*"]}


@pytest.mark.parametrize("origin", ORIGINS)
@pytest.mark.parametrize("name", NAMES)
def test_every_field_agrees_with_coda(name, origin, tmp_path):
    assert coda.differences(compared_input(origin, name, tmp_path), tmp_path, except_units=[*OTHER_UNITS, *UNSETTLED.get(name, [])]) == []


@pytest.mark.parametrize(("product", "version"), [*VERSIONS, ("GOM_CAT_AX", "0"), ("GOM_CRS_AX", "0")])
def test_coda_reads_the_samples(product, version, sample):
    done = subprocess.run(["codacheck", sample(product, version)], capture_output=True, text=True, check=False, env=peer_environment())
    assert done.returncode == 0
    assert "ERROR" not in done.stdout + done.stderr
