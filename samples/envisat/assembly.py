"""Put an ENVISAT file together from packed records."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from atmo2cf.schemas.envisat.container import DESCRIPTOR_SIZE, MAIN_HEADER_SIZE
from atmo2cf.schemas.source import Array
from atmo2cf.schemas.wire import iso_time, spell_time

# The ground track repeats after a cycle. Orbit 27839 is number 231 of cycle 59.
_ORBITS_IN_CYCLE = 501
_ORBITS_BEFORE_FIRST = 59 * _ORBITS_IN_CYCLE + 230 - 27839


class PackedSet(NamedTuple):
    """A data set: its name, its type letter, and runs of records, each as (count, size) bytes."""

    name: str
    kind: str
    runs: Sequence[Array]
    sized_individually: bool = False


def assemble(
    product_type: str, ref_doc: str, times: tuple[int, int], orbit: int, specific: Sequence[str], data_sets: Sequence[PackedSet]
) -> Iterator[bytes | memoryview]:
    """The pieces of a file that says that it is synthetic. `specific` holds the lines of the specific header."""
    lines = _lines([f'SPH_DESCRIPTOR="{product_type + " SPECIFIC HEADER":28}"', *specific])
    header_size = len(lines) + DESCRIPTOR_SIZE * len(data_sets)
    offset, descriptors = MAIN_HEADER_SIZE + header_size, []
    for data_set in data_sets:
        descriptors.append(_descriptor(data_set, offset))
        offset += sum(run.size for run in data_set.runs)
    start, stop = map(spell_time, times)
    stamp = iso_time(times[0])[:19].replace("-", "").replace(":", "").replace("T", "_")
    cycle, before = divmod(orbit + _ORBITS_BEFORE_FIRST, _ORBITS_IN_CYCLE)
    name = f"{product_type}TSYN{stamp}_{(times[1] - times[0]) // 10**6:08d}2{cycle:03d}_{before + 1:05d}_{orbit:05d}_0000.N1"
    yield _lines([
        f'PRODUCT="{name:62}"', "PROC_STAGE=T", f'REF_DOC="{ref_doc:23}"', " " * 40,
        f'ACQUISITION_STATION="{"SYNTHETIC":20}"', 'PROC_CENTER="SYNTH "', f'PROC_TIME="{stop}"',
        f'SOFTWARE_VER="{"SYNTHETIC/1.0":14}"', " " * 40,
        f'SENSING_START="{start}"', f'SENSING_STOP="{stop}"', " " * 40,
        "PHASE=2", f"CYCLE={cycle:+04d}", f"REL_ORBIT={before + 1:+06d}", f"ABS_ORBIT={orbit:+06d}",
        f'STATE_VECTOR_TIME="{"":27}"', "DELTA_UT1=+.000000<s>",
        *(f"{axis}_POSITION=+0000000.000<m>" for axis in "XYZ"), *(f"{axis}_VELOCITY=+0000.000000<m/s>" for axis in "XYZ"),
        'VECTOR_SOURCE="  "', " " * 40,
        f'UTC_SBT_TIME="{"":27}"', "SAT_BINARY_TIME=+0000000000", "CLOCK_STEP=+0000000000<ps>", " " * 32,
        f'LEAP_UTC="{"":27}"', "LEAP_SIGN=+000", "LEAP_ERR=0", " " * 40,
        "PRODUCT_ERR=0", f"TOT_SIZE={offset:+021d}<bytes>", f"SPH_SIZE={header_size:+011d}<bytes>",
        f"NUM_DSD={len(data_sets):+011d}", f"DSD_SIZE={DESCRIPTOR_SIZE:+011d}<bytes>",
        f"NUM_DATA_SETS={sum(bool(data_set.runs) for data_set in data_sets):+011d}", " " * 40,
    ])  # fmt: skip
    yield lines
    yield from descriptors
    yield from (run.reshape(-1).data for data_set in data_sets for run in data_set.runs)


def _descriptor(data_set: PackedSet, offset: int) -> bytes:
    size, count = sum(run.size for run in data_set.runs), sum(len(run) for run in data_set.runs)
    varies = data_set.sized_individually or len({run.shape[1] for run in data_set.runs}) > 1
    record_size = 0 if not size else -1 if varies else size // count
    return _lines([
        f'DS_NAME="{data_set.name:28}"', f"DS_TYPE={data_set.kind}", f'FILENAME="{"" if size else "NOT USED":62}"',
        f"DS_OFFSET={offset if size else 0:+021d}<bytes>", f"DS_SIZE={size:+021d}<bytes>",
        f"NUM_DSR={count:+011d}", f"DSR_SIZE={record_size:+011d}<bytes>", " " * 32,
    ])  # fmt: skip


def _lines(lines: Sequence[str]) -> bytes:
    return "".join(line + "\n" for line in lines).encode("latin-1")
