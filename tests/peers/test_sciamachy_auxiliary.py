import re

import numpy as np
import pytest

import atmo2cf
from support import coda
from support.peers import specimen

pytestmark = pytest.mark.peers
CODES = ("KD1", "MF1", "LI1", "LI2", "IN_", "PR2", "CL2", "SF2", "CS2", "BL2", "FM2", "UC2", "CC2", "MF2", "PF2", "RC2")
UNITS = [
    "*/c_sec_spec_seg",  # CODA gives every spectrum the units of O4
    "*/c_sec_1_spec_seg_temp",  # UDUNITS takes a molecule for an amount of substance
    "*/cos_ref_zen_ang*",  # a cosine is not per steradian
    "mpi_climatology/mol_prof",  # ppmv in the specification, a density in CODA
    "usa_climatology/mol_prof",
]
SCALED = "cca_pmd/reflec_thresh"  # CODA leaves out the scale; see below
# The values agree in the order of the file, but we give them the specification's axes.
OTHER_AXES = re.compile(r"usa_climatology/(pres|temp|mol)_prof .*: our axes are ")


def faults(source, folder, *more):
    found = coda.differences(source, folder, except_units=UNITS, except_fields=[SCALED, *more])
    return [fault for fault in found if not OTHER_AXES.match(fault)]


@pytest.mark.outside
@pytest.mark.parametrize("seed", [0, 1])
@pytest.mark.parametrize("code", CODES)
def test_every_field_agrees_with_coda(code, seed, tmp_path):
    assert faults(specimen(f"SCI_{code}_AX", seed), tmp_path) == []


@pytest.mark.parametrize("code", [code for code in CODES if code not in ("LI2", "IN_")])
def test_the_sample_agrees_with_coda(code, sample, tmp_path):
    """Samples have a different length on nearly every axis, which shows axes that are swapped."""
    assert faults(sample(f"SCI_{code}_AX"), tmp_path, "static_parameters/data") == []


@pytest.mark.parametrize("code", ["LI1", "LI2", "IN_"])
def test_settings_as_text_are_codas_bytes(code, sample):
    source = sample(f"SCI_{code}_AX")
    (theirs,) = (values for path, values in coda.read_with_coda(source)[0] if path.endswith("/data"))
    assert atmo2cf.open_product(source)["static_parameters/text"].values.item() == bytes(theirs).decode()


@pytest.mark.parametrize("seed", ["sample", *(pytest.param(seed, marks=pytest.mark.outside) for seed in (0, 1))])
def test_thresholds_are_codas_integers_scaled(seed, sample):
    source = sample("SCI_CC2_AX") if seed == "sample" else specimen("SCI_CC2_AX", seed)
    runs, _, shapes = coda.read_with_coda(source)
    ours = atmo2cf.open_product(source)["pmd_thresholds/reflectance_threshold"]
    assert {ours.shape} == shapes[SCALED]
    np.testing.assert_allclose(ours.values.ravel() * 0.01 * 32768, dict(runs)[SCALED], rtol=1e-14)
