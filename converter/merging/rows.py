"""The rows of a flat piece that are asked for: the times by which they are put in order, and their values."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from atmo2cf.mappings.flat.rows import Flat
from atmo2cf.mappings.lazy import Taken, read_all
from atmo2cf.mappings.tree import NO_ROW, Group
from atmo2cf.merging.pieces import Origin, Piece
from atmo2cf.merging.schema import Form, Schema
from atmo2cf.merging.selection import EARLIEST, LATEST, Selection
from atmo2cf.schemas.source import Array
from atmo2cf.schemas.wire import NO_TIME


class Chosen(NamedTuple):
    flat: Flat  # with the chosen variables, and all its rows
    rows: Array
    owners: Array  # of those rows
    keys: Array


class Part(NamedTuple):
    owners: Array
    keys: Array
    values: dict[str, tuple[Form, Array]]  # a constant has one row


class Loaded(NamedTuple):
    """The values of one piece."""

    origins: list[Origin]
    parts: list[Part]


def load(piece: Piece, chosen: list[Chosen], start: int = EARLIEST, end: int = LATEST) -> Loaded:
    """Of the rows with a key from `start` and before `end`."""
    parts = []
    for flat, rows, owners, keys in chosen:
        inside = (start <= keys) & (keys < end)
        if inside.any():
            values = {
                name: (form, read_all(Taken(flat.group[name].data, rows[inside])) if form.constant is None else form.constant[None])
                for name, form in Schema.of(flat).forms.items()
            }
            parts.append(Part(owners[inside], keys[inside], values))
    return Loaded([identity.origin for identity in piece.identities], parts)


def choose(piece: Piece, selection: Selection) -> list[Chosen]:
    """One for each flat that has rows left."""
    found = []
    for flat in piece.flats or ():
        times = flat.group["time"].values.reshape(len(flat.owners), -1).max(axis=1)
        if len(rows := selection.rows(flat, times)):
            group = Group(flat.group.attrs, {name: flat.group[name] for name in selection.names(flat.group)})
            orbits = np.array([NO_ROW if identity.orbit is None else identity.orbit for identity in piece.identities], "i8")
            if "orbit" not in group and (orbits != NO_ROW).any():
                group.add("orbit", flat.dim, orbits.clip(max=-NO_ROW - 1).astype("i4")[flat.owners], "orbit of the product", fill=NO_ROW)
            found.append(Chosen(replace(flat, group=group), rows, flat.owners[rows], _keys(times, flat.owners)[rows]))
    return found


def _keys(times: Array, owners: Array) -> Array:
    """A row without a time stays behind the row before it in its product, or else goes last of all."""
    starts_anew = (times != NO_TIME) | (np.diff(owners, prepend=-1) != 0)
    keys = times[np.maximum.accumulate(np.where(starts_anew, np.arange(len(times)), 0))]
    return np.where(keys == NO_TIME, LATEST - 1, keys)
