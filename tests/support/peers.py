"""The outside references: specimens made from CODA's definitions, real files, and harpconvert."""

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import xarray as xr

ROOT = Path(__file__).resolve().parents[2]
SHARED = Path(os.environ.get("ATMO2CF_SHARED", ROOT.parent / "shared"))
REAL = SHARED / "real"
SPECIMENS = Path(os.environ.get("ATMO2CF_SPECIMENS", ROOT / "build" / "specimens"))


def peer_prefix():
    return Path(shutil.which("harpconvert")).resolve().parents[1]


def peer_environment():
    return {"CODA_DEFINITION": str(peer_prefix() / "share/coda/definitions"), **os.environ, "PYTHONDONTWRITEBYTECODE": "1"}


def specimen(name, seed=0):
    """The path of a specimen such as GOM_NL__2P_v2, made once. Do not change it, or write beside it."""
    folder = SPECIMENS / f"s{seed}"
    folder.mkdir(parents=True, exist_ok=True)
    if not any(folder.glob(f"{name}.*")):
        with tempfile.TemporaryDirectory(dir=SPECIMENS) as scratch:
            command = [sys.executable, SHARED / "tools/specimens.py", scratch, name, "--seed", str(seed)]
            subprocess.run(command, check=True, capture_output=True, env=peer_environment())
            for made in Path(scratch).iterdir():
                made.replace(folder / made.name)
    return next(folder.glob(f"{name}.*"))


def harp(source, options=""):
    """What harpconvert makes of a file, with times as stored."""
    with tempfile.TemporaryDirectory() as folder:
        output = Path(folder, "harp.nc")
        command = ["harpconvert", *(["-o", options] if options else []), source, output]
        done = subprocess.run(command, capture_output=True, text=True, check=False, env=peer_environment())
        assert done.returncode == 0, done.stderr
        return xr.load_dataset(output, decode_times=False, decode_timedelta=False)
