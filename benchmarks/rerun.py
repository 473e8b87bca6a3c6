"""A rerun over finished entries, against listing them: python benchmarks/rerun.py [ENTRIES]

One sample is migrated for real. Its ledger entry is then repeated for sparse files of the same sizes, which a rerun
cannot tell from the real ones, since it reads neither sources nor outputs. Times are medians of three whole processes.
"""

import shlex
import subprocess
import sys
import tempfile
from pathlib import Path

from processes import Job, measure_in_turn

from atmo2cf.migration.ledger import ledger_path, open_ledger

COMMAND = Path(sys.executable).with_name("atmo2cf")
FILES_PER_FOLDER = 500
# The least that a rerun must do: get the size and time of each source, and see each output.
BARE_STAT = """
import os, sys
folders = sys.argv[1:]
while folders:
    for item in os.scandir(folders.pop()):
        folders.append(item.path) if item.is_dir() else item.stat()
"""


def make_trees(source: Path, destination: Path, count: int) -> None:
    subprocess.run([COMMAND, "sample", "GOM_NL__2P", "-o", source / "model"], check=True, capture_output=True)
    subprocess.run([COMMAND, "migrate", source, destination], check=True, capture_output=True)
    with open_ledger(ledger_path(destination, None)) as ledger:
        [model] = ledger.entries()
        for number in range(count - 1):
            name = f"{number // FILES_PER_FOLDER:04}/GOM_NL__2PRFIN20040101_{number:06}_000000412023_00045_09612_0001.N1"
            for path, size in ((source / name, model.size or 0), (destination / f"{name}.nc", model.output_size or 0)):
                path.parent.mkdir(exist_ok=True)
                with path.open("wb") as file:
                    file.truncate(size)
            ledger.record(name, [model._replace(source=name, output=f"{name}.nc", modified_ns=(source / name).stat().st_mtime_ns)])
            ledger.claim(f"{name}.nc")
        ledger.commit()


def main(largest: int) -> None:
    print(f"{'entries':>8} {'rerun s':>8} {'ls -lR s':>9} {'bare stat s':>12} {'rerun peak MB':>14}")
    for count in (1, largest // 10, largest):
        with tempfile.TemporaryDirectory() as folder:
            source, destination = Path(folder, "source"), Path(folder, "destination")
            make_trees(source, destination, count)
            rerun = shlex.join(map(str, [COMMAND, "migrate", source, destination])) + f" | grep '^0 converted, {count} unchanged'"
            trees = [str(source), str(destination)]
            listings = [shlex.join(["ls", "-lR", *trees]) + " > /dev/null", shlex.join([sys.executable, "-c", BARE_STAT, *trees])]
            ours, listing, floor = measure_in_turn([Job(command) for command in (rerun, *listings)], 3)
        print(f"{count:8} {ours.seconds:8.2f} {listing.seconds:9.2f} {floor.seconds:12.2f} {ours.peak_mb:14.0f}", flush=True)


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 100_000)
