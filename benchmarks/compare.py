"""atmo2cf beside its peers, on full-size synthetic files: `make bench`, or `make bench BENCH="--only sciamachy --long"`.

Needs gzip, harpconvert, and CODA in the Python beside harpconvert.
"""

from __future__ import annotations

import argparse
import os
import shutil
import sys
import tempfile
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from shlex import quote
from typing import Any

from processes import Job, measure_in_turn, megabytes

import atmo2cf
from atmo2cf.outputs.atomic import remove
from atmo2cf.settings import core_count

PYTHON = quote(sys.executable)
ATMO2CF = quote(str(Path(sys.executable).with_name("atmo2cf")))
SMALL_FILES = 300
MERGES: list[tuple[Any, ...]] = [
    ("GOMOS Level 2 files", "GOM_NL__2P", 10_000, "o3_density"),
    ("SCIAMACHY Level 2 orbits", "SCI_OL__2P", 30),
    ("GOME Level 2 orbits", "GOME_L2", 200),
    ("OMI orbits", "OMO3PR", 10),
]
FLOOR = """import hashlib, os, sys
digest = hashlib.sha256()
with open(sys.argv[1], "rb") as source, open(sys.argv[2], "wb") as copy:
    while block := source.read(4 << 20):
        digest.update(block)
        copy.write(block)
    os.fsync(copy.fileno())"""
CODA_FETCH = "import ctypes, sys; ctypes.CDLL('libcoda.so.15', ctypes.RTLD_GLOBAL); import coda; coda.fetch(coda.open(sys.argv[1]))"
TIMED = "import sys, time\n{imports}\nstart = time.perf_counter()\n{work}\nprint(time.perf_counter() - start)"
ONE_CLUSTER = TIMED.format(
    imports="import xarray, atmo2cf.xarray_engine.backend, atmo2cf.xarray_engine.datatree\n"
    "import atmo2cf.mappings.sciamachy.level1.products, dask.array\n"
    "xarray.backends.list_engines()",
    work="xarray.open_dataset(sys.argv[1], engine='atmo2cf', group='nadir/cluster_09').load()",
)
LOAD = TIMED.format(imports="import xarray, netCDF4, zarr, dask.array", work="xarray.open_dataset(sys.argv[1])['{variable}'].values")
PYNADC = TIMED.format(imports="from pynadc.scia import lv1", work="lv1.File(sys.argv[1]).get_mds()")

# The first job of a case is the peer.
Jobs = dict[str, Job]


class Bench:
    def __init__(self, folder: Path, inputs: Path | None) -> None:
        self.folder, self.inputs = folder, inputs
        harp = shutil.which("harpconvert") or sys.exit("harpconvert is missing: apt-get install coda python3-coda harp")
        self.peer_prefix = Path(harp).resolve().parents[1]
        os.environ.setdefault("CODA_DEFINITION", str(self.peer_prefix / "share/coda/definitions"))

    def source(self, product: str) -> Path:
        given = sorted(self.inputs.glob(f"{product}_v*")) if self.inputs else []
        return given[-1] if given else self.sample(product)

    def sample(self, product: str, orbits: int = 1) -> Path:
        path = self.folder / f"{product}-{orbits}"
        if not path.exists():
            version = ["--product-version", "12"] if product.startswith("GOME_xxx") else []
            measure_in_turn([Job(f"{ATMO2CF} sample {product} -o {_q(path)} --orbits {orbits} {' '.join(version)}")], 1)
        return path

    def series(self, product: str, count: int) -> Path:
        """A folder of products that follow each other, of unequal length."""
        given = self.inputs / f"{product}-{count}" if self.inputs else None
        if given and given.is_dir():
            return given
        measure_in_turn([Job(f"{ATMO2CF} sample {product} -o {_q(self.folder / 'tree')} --orbits 1 --count {count}")], 1)
        return self.folder / "tree"

    def job(self, template: str, source: Path, name: str) -> Job:
        return Job(template.format(_q(source), _q(self.folder / name)), self.folder / name)

    def ours(self, source: Path, forms: tuple[str, ...] = ("nc", "zarr")) -> Jobs:
        jobs = {"floor: read, SHA-256, write": self.job(f"{PYTHON} -c {quote(FLOOR)} {{}} {{}}", source, "copy")}
        for form in forms:
            output = self.folder / f"out.{form}"
            jobs[f"convert to .{form}"] = self.job(f"{ATMO2CF} convert {{}} -o {{}}", source, output.name)
            jobs[f"verify .{form}"] = Job(f"{ATMO2CF} verify {_q(output)}")
            if "EXTRACTED" not in source.name:
                jobs[f"restore .{form}"] = self.job(f"{ATMO2CF} restore {{}} -o {{}}", output, "copy")
        return jobs

    def against(self, peer: str, product: str) -> tuple[Path, Jobs]:
        source = self.source(product)
        peers = {
            "gzip -1": self.job("gzip -1 < {} > {}", source, "peer"),
            "harpconvert": self.job("harpconvert {} {}", source, "peer"),
            "coda.fetch": Job(f"{_q(self.peer_prefix / 'bin/python3')} -I -c {quote(CODA_FETCH)} {_q(source)}"),
        }
        return source, {peer: peers[peer], **self.ours(source)}

    def one_cluster(self) -> tuple[Path, Jobs]:
        source = self.source("SCI_NL__1P")
        scripts = {"pynadc, all states": PYNADC, "open and load one cluster": ONE_CLUSTER}
        return source, {name: Job(f"{PYTHON} -c {quote(script)} {_q(source)}", self_timed=True) for name, script in scripts.items()}

    def small_files(self) -> tuple[Path, Jobs]:
        tree = self.series("GOM_NL__2P", SMALL_FILES)
        harp = "mkdir {1} && ls {0} | xargs -P2 -I@ harpconvert {0}/@ {1}/@.nc"
        return tree, {
            "harpconvert under xargs -P2": self.job(harp, tree, "peer"),
            "migrate --no-verify": self.job(f"{ATMO2CF} migrate {{}} {{}} --no-verify --workers 2", tree, "out"),
            "migrate": self.job(f"{ATMO2CF} migrate {{}} {{}} --workers 2", tree, "out"),
        }

    def merging(self, product: str, count: int, variable: str | None = None) -> tuple[Path, Jobs]:
        tree, merge = self.series(product, count), f"{ATMO2CF} merge {{}} -o {{}}"
        jobs = {"harpmerge": self.job("harpmerge {} {}", tree, "peer"), "merge": self.job(merge, tree, "out.nc")}
        if variable:
            load = LOAD.format(variable=variable)
            jobs["merge to .zarr"] = self.job(merge, tree, "out.zarr")
            jobs[f"merge --variable {variable}"] = self.job(f"{merge} --variable {variable}", tree, "one.nc")
            for name in ("out.nc", "out.zarr"):
                jobs[f"load {variable} from {name}"] = Job(f"{PYTHON} -c {quote(load)} {_q(self.folder / name)}", self_timed=True)
        return tree, jobs

    def calibrating(self) -> tuple[Path, Jobs]:
        """Always of a sample, since the calibration data of another synthetic file may be noise, which is refused."""
        source, convert = self.sample("SCI_NL__1P"), f"{ATMO2CF} convert {{}} -o {{}}"
        cluster = ONE_CLUSTER.replace("group=", "calibrate='all', group=")
        return source, {
            "convert": self.job(convert, source, "out.nc"),
            "convert --calibrate all": self.job(f"{convert} --calibrate all", source, "calibrated.nc"),
            "check": Job(f"{ATMO2CF} check {_q(source)}"),
            "open and load one cluster, calibrated": Job(f"{PYTHON} -c {quote(cluster)} {_q(source)}", self_timed=True),
            **{f"load a cluster of it, {engine}": _one_group(self.folder / "out.nc", engine) for engine in ("netcdf4", "h5netcdf")},
        }

    def long(self, product: str) -> tuple[Path, Jobs]:
        source = self.sample(product, 10)
        return source, self.ours(source, ("nc",))

    def long_merge(self, product: str, count: int, variable: str) -> tuple[Path, Jobs]:
        tree, jobs = self.merging(product, count, variable)
        return tree, {name: job for name, job in jobs.items() if name.startswith("merge")}

    def report(self, title: str, case: Callable[[], tuple[Path, Jobs]], repeats: int) -> Iterator[str]:
        source, jobs = case()
        results = measure_in_turn(list(jobs.values()), repeats)
        yield f"\n### {title}, {megabytes(source):.0f} MB\n"
        yield f"| Job | Seconds | Speed against {next(iter(jobs)).partition(':')[0]} | Peak memory, MB | Output, MB |"
        yield "| --- | ---: | ---: | ---: | ---: |"
        for name, (seconds, peak, size) in zip(jobs, results, strict=True):
            yield f"| {name} | {seconds:.2f} | {results[0].seconds / seconds:.2f} | {peak:.0f} | {f'{size:.0f}' if size else ''} |"
        for path in self.folder.iterdir():
            remove(path)


def _one_group(output: Path, engine: str) -> Job:
    work = f"xarray.load_dataset(sys.argv[1], group='nadir/cluster_09', engine='{engine}')"
    script = TIMED.format(imports="import xarray, netCDF4, h5netcdf, dask.array", work=work)
    return Job(f"{PYTHON} -c {quote(script)} {_q(output)}", self_timed=True)


def _q(path: Path) -> str:
    return quote(str(path))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", default="", help="run the cases whose title has this text")
    parser.add_argument("--long", action="store_true", help="run inputs of ten times the size instead; needs 25 GB of disk")
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument(
        "--inputs", type=Path, help="a folder of files named PRODUCT_v* and folders named PRODUCT-COUNT, to use instead of samples"
    )
    options = parser.parse_args()
    products = {
        "SCIAMACHY Level 1b": ("gzip -1", "SCI_NL__1P"),
        "GOME-2 Level 1a": ("gzip -1", "GOME_xxx_1A"),
        "GOME-2 Level 1b": ("harpconvert", "GOME_xxx_1B"),
        "GOME Level 1": ("coda.fetch", "GOME_L1"),
        "Extracted GOME Level 1": ("harpconvert", "GOME_L1_EXTRACTED"),
    }
    with tempfile.TemporaryDirectory() as folder:
        bench = Bench(Path(folder), options.inputs)
        cases: dict[str, Callable[[], tuple[Path, Jobs]]]
        if options.long:
            cases = {f"{title}, ten orbits": partial(bench.long, product) for title, (_, product) in products.items()}
            title, product, count, variable = MERGES[0]
            cases[f"Merging {10 * count} {title}"] = partial(bench.long_merge, product, 10 * count, variable)
        else:
            cases = {title: partial(bench.against, *case) for title, case in products.items()}
            cases |= {"One SCIAMACHY cluster, imports aside": bench.one_cluster, f"{SMALL_FILES} GOMOS Level 2 files": bench.small_files}
            cases["SCIAMACHY Level 1b calibrated"] = bench.calibrating
            cases |= {f"Merging {count} {title}": partial(bench.merging, product, count, *rest) for title, product, count, *rest in MERGES}
        print(f"atmo2cf {atmo2cf.__version__} on {core_count()} cores; the inputs are synthetic")
        for title, case in cases.items():
            if options.only.lower() in title.lower():
                print(*bench.report(title, case, options.repeats), sep="\n", flush=True)


if __name__ == "__main__":
    main()
