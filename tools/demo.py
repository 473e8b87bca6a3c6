"""Convert, verify and draw a sample of each instrument: `make demo`."""

from __future__ import annotations

import shlex
import subprocess
import sys
from pathlib import Path

SAMPLES = {
    "gomos.N1": "GOM_NL__2P",
    "sciamachy.N1": "SCI_OL__2P",
    "gome2.nat": "GOME_xxx_1B",
    "gome.lv2": "GOME_L2",
    "omi.he5": "OMO3PR",
}


def main(folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    for name, product in SAMPLES.items():
        output, picture = Path(name).with_suffix(".nc"), Path(name).with_suffix(".png")
        for command in (
            f"sample {product} -o {name} --overwrite",
            f"convert {name} -o {output} --overwrite",
            f"verify {output} --source {name}",
            f"plot {output} -o {picture} --overwrite",
        ):
            print(f"$ atmo2cf {command}", flush=True)
            subprocess.run([sys.executable, "-m", "atmo2cf", *shlex.split(command)], cwd=folder, check=True)
    print(f"\nThe synthetic sources, their netCDF outputs and their pictures are in {folder.resolve()}")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
