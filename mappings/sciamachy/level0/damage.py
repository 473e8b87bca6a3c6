"""What errors of transmission leave in Level 0: flags on the values that needed a repair, and the bytes that could not be decoded."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np

from atmo2cf.mappings.lazy import Derived
from atmo2cf.mappings.raw import add_raw_records
from atmo2cf.mappings.tree import Group, column_variable
from atmo2cf.schemas.envisat.common import PACKET_ANNOTATION
from atmo2cf.schemas.fields import Record
from atmo2cf.schemas.indexing import fit
from atmo2cf.schemas.sciamachy.level0.index import Fault, Packets, Repair
from atmo2cf.schemas.source import Array, Source

_FAULTS = {fault.value: fault.name.lower() for fault in Fault if fault}
_REPAIRS: dict[int | tuple[int, int], str] = {repair.value: name.lower() for name, repair in Repair.__members__.items()}
_SYNC_STATES = {0: "sound", 1: "unfilled", 2: "corrupt"}


def add_repair_flag(group: Group, repairs: Array, of: str | None) -> None:
    group.add("repair_flag", "packet", repairs, "repairs that the packet needed before it could be decoded", masks=_REPAIRS, of=of)


def put_repaired(group: Group, name: str, repaired: Array) -> None:
    """Where repairs change a variable, it gets the repaired values, and `stored_<name>` those of the source."""
    stored = group[name]
    if np.array_equal(stored.values, repaired):
        return
    attrs = {key: value for key, value in stored.attrs.items() if key != "source_field"}
    group.variables[name] = replace(stored, data=repaired.astype(stored.data.dtype), attrs=attrs)
    group[f"stored_{name}"] = replace(stored, attrs=stored.attrs | {"long_name": f"{attrs['long_name']}, before any repair"})


def add_sync_flag(group: Group, expected: int, of: str) -> None:
    words = group["sync_word"]
    states = Derived(partial(_sync_states, expected), words.data, dtype="i1")
    long_name = "whether the entry begins with its synchronisation word; only sound ones are measurements"
    group.add("sync_flag", words.dims, states, long_name, flags=_SYNC_STATES, of=of)


def _sync_states(expected: int, words: Array) -> Array:
    return np.select([words == expected, words == 0], [0, 1], 2)


def add_undecoded(root: Group, source: Source, offsets: Array, sizes: Array, found: Packets) -> None:
    """Count, warn of and keep the corrupt packets, and the ends of those that were decoded in part."""
    corrupt, repaired = np.flatnonzero(found.decoded_size == 0), np.flatnonzero(found.repairs)
    root.attrs |= {"corrupt_packet_count": len(corrupt), "repaired_packet_count": len(repaired)}
    if len(corrupt):
        first = _first(corrupt, offsets, _FAULTS[int(found.fault[corrupt[0]])])
        source.warn(f"{len(corrupt)} of {len(offsets)} packets are corrupt, and kept as bytes in /raw/corrupt_packets; {first}")
        group = root.group("raw/corrupt_packets", "Packets that could not be decoded, each with its annotation.")
        _add_bytes(group, source, offsets[corrupt], sizes[corrupt], found.fault[corrupt], "the packet")
        # The ground station wrote the annotation, so it is sound whatever befell the packet.
        annotation, _ = fit(source, Record(PACKET_ANNOTATION, size=32), offsets[corrupt], 32)
        for name in ("time", "crc_error_count"):
            group[name] = column_variable(annotation.columns[name], "record").taken(np.arange(len(corrupt)), "record")
    if len(repaired):
        first = _first(repaired, offsets, ", ".join(_REPAIRS[repair.value] for repair in Repair(int(found.repairs[repaired[0]]))))
        source.warn(f"{len(repaired)} of {len(offsets)} packets have bit errors and were repaired, as repair_flag shows; {first}")
    if len(cut := np.flatnonzero(found.repairs & Repair.LATER_CHANNELS_LOST.value)):
        group = root.group("raw/packet_remainders", "What follows the last whole channel of each detector packet that lost later ones.")
        decoded = found.decoded_size[cut]
        _add_bytes(group, source, offsets[cut] + decoded, sizes[cut] - decoded, found.fault[cut], "the remainder")


def _first(rows: Array, offsets: Array, what: str) -> str:
    return f"the first is packet {rows[0]} at byte {offsets[rows[0]]}: {what.replace('_', ' ')}"


def _add_bytes(group: Group, source: Source, offsets: Array, sizes: Array, faults: Array, what: str) -> None:
    add_raw_records(group, source, offsets, sizes)
    group.add("fault_flag", "record", faults, f"why {what} could not be decoded", flags=_FAULTS)
    group.add("source_offset", "record", offsets, f"start of {what} in the source", "byte")
