"""Every specimen, with real damaged, packed and foreign files, through a migration that is killed half way."""

import shutil
import subprocess
import sys

import pytest

import atmo2cf
from support.migration import Mishaps, check_kill_and_resume, put
from support.peers import REAL, SHARED, SPECIMENS, peer_environment

pytestmark = pytest.mark.peers

SPECIMEN_COUNT = 78
AUXILIARY = "ASA_XCA_AXVIEC20070517_153558_20070204_165113_20071231_000000"
ORBIT = "DOR_VOR_AXVF-P20080331_075200_20080301_215527_20080303_002327"


@pytest.mark.outside
def test_every_specimen_through_a_kill(tmp_path):
    source = tmp_path / "source"
    if len(list((SPECIMENS / "s0").glob("*.*"))) == SPECIMEN_COUNT:
        shutil.copytree(SPECIMENS / "s0", source / "specimens")
    else:
        subprocess.run([sys.executable, SHARED / "tools/specimens.py", source / "specimens"], check=True, env=peer_environment())
    good = {f"specimens/{path.name}" for path in (source / "specimens").iterdir()}
    assert len(good) == SPECIMEN_COUNT
    cut = next(REAL.glob("ASA_IMS*")).name
    bad = {cut: "cut off", f"crlf/{ORBIT}": "text-mode transfer", AUXILIARY: "no table", f"{AUXILIARY}.gz": "no table"}
    foreign = {"README.md", "OMI-Aura_L2-example.nc"}
    put(source, {name: (REAL / name).read_bytes() for name in (ORBIT, *bad, *foreign)})
    for name in ("SCI_NL__1P_v1.N1", "GOME_xxx_1B_v12.nat", "GOME_L1_v2.lv1", "OMO3PR.he5"):
        put(source, {f"half/{name}": (content := (source / "specimens" / name).read_bytes())[: len(content) // 2]})
        bad[f"half/{name}"] = "the file ends at" if name.endswith(".lv1") else "cut off"
    check_kill_and_resume(source, tmp_path / "destination", Mishaps(tmp_path / "mishaps"), good | {ORBIT}, bad, foreign)


@pytest.mark.outside
@pytest.mark.parametrize("suffix", [".gz", ".zip"])
def test_files_that_others_packed(tmp_path, suffix):
    output = atmo2cf.convert(REAL / f"{AUXILIARY}{suffix}", tmp_path, raw=True)
    assert output.name == f"{AUXILIARY}.nc"
    assert atmo2cf.verify(output, REAL / AUXILIARY).rebuilt


@pytest.mark.parametrize("command", ["compress -cf", "gzip -c", "bzip2 -c", "xz -c", "xz -c --format=lzma", "zstd -c", "zip -qj -"])
def test_a_sample_that_another_program_packed(sample, tmp_path, command):
    if not shutil.which(command.split()[0]):
        pytest.skip(f"{command.split()[0]} is not installed")
    source = sample("DOR_VOR_AX")
    (tmp_path / "packed").write_bytes(subprocess.run([*command.split(), source], capture_output=True, check=True).stdout)
    assert atmo2cf.verify(atmo2cf.convert(tmp_path / "packed", tmp_path / "out.nc"), source).compared
