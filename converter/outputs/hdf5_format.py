"""The parts of the HDF5 file format that our outputs use. All are in HDF5 1.8, and netCDF-C writes the same ones.

The section numbers are those of the HDF5 File Format Specification.
Addresses and lengths have eight bytes. Links and attributes always stay in their object's header.
"""

from __future__ import annotations

import struct
from collections.abc import Callable, Mapping, Sequence
from functools import cache, lru_cache
from typing import Any, NamedTuple

import numpy as np
from numcodecs import JenkinsLookup3

SUPERBLOCK_BYTES = 48
NOWHERE = 2**64 - 1
MAX_MESSAGE_BYTES = MAX_MESSAGES = 0xFFFF
HEAP_BYTES = 4096
REFERENCES_PER_HEAP = 169  # which leaves room for the entry that marks the free space
_NODE_CHILDREN = 64

_DATASPACE, _LINK_INFO, _DATATYPE, _FILL, _LINK, _LAYOUT, _GROUP_INFO, _FILTERS, _ATTRIBUTE, _ATTRIBUTE_INFO = (
    1, 2, 3, 5, 6, 8, 10, 11, 12, 21,
)  # fmt: skip
_CONSTANT, _UNSHARED = 1, 4
_MESSAGE = struct.Struct("<BHBH")  # type, size, flags, creation order
_with_checksum: Callable[[bytes], bytes] = JenkinsLookup3().encode


class Block(NamedTuple):
    address: int
    size: int


def superblock(root: int, file_size: int) -> bytes:
    """II.A, version 2."""
    return _with_checksum(b"\x89HDF\r\n\x1a\n" + struct.pack("<4B4Q", 2, 8, 8, 0, 0, NOWHERE, file_size, root))


def text_type(size: int) -> bytes:
    """IV.A.2.d, for text that may end in a NUL. netCDF calls it ASCII whatever it holds."""
    return struct.pack("<4BI", 0x13, 0, 0, 0, size)


@cache
def datatype(dtype: np.dtype[Any]) -> bytes:
    """IV.A.2.d, for text, integers, and IEEE floats of four or eight bytes."""
    size, big_endian = dtype.itemsize, dtype.str[0] == ">"
    if dtype.kind == "S":
        return text_type(size)
    if dtype.kind in "iu":
        return struct.pack("<4BI2H", 0x10, big_endian | (dtype.kind == "i") << 3, 0, 0, size, 0, 8 * size)
    if dtype.kind != "f" or size not in (4, 8):
        raise ValueError(f"netCDF has no type for {dtype}")
    form = np.finfo(dtype)
    head = struct.pack("<4BI", 0x11, big_endian | 0x20, form.bits - 1, 0, size)
    return head + struct.pack("<2H4BI", 0, form.bits, form.nmant, form.nexp, 0, form.nmant, form.maxexp - 1)


_REFERENCE = struct.pack("<4BI", 0x17, 0, 0, 0, 8)
REFERENCE_SEQUENCE = struct.pack("<4BI", 0x19, 0, 0, 0, 16) + _REFERENCE
# What a dimension scale lists of each of its users: a reference, then an axis, padded to 16 bytes.
REFERENCE_AND_AXIS = struct.pack("<4BI", 0x36, 2, 0, 0, 16) + b"dataset\0\x00" + _REFERENCE + b"dimension\0\x08" + datatype(np.dtype("<u4"))


@lru_cache(1024)
def _dataspace(shape: tuple[int, ...]) -> bytes:
    """IV.A.2.b, version 2. The largest shape is the shape itself."""
    return struct.pack(f"<4B{2 * len(shape)}Q", 2, len(shape), bool(shape), bool(shape), *shape, *shape)


def attribute(name: str, kind: bytes, shape: tuple[int, ...], content: bytes) -> bytes:
    """IV.A.2.m, version 3."""
    key, space = name.encode("ascii") + b"\0", _dataspace(shape)
    return b"".join((struct.pack("<2B3HB", 3, 0, len(key), len(kind), len(space), 0), key, kind, space, content))


def contiguous_dataset(dtype: np.dtype[Any], shape: tuple[int, ...], values: Block, attributes: Sequence[bytes]) -> bytes:
    storage = _message(_FILL, b"\x03\x06", _CONSTANT) + _message(_LAYOUT, struct.pack("<2B2Q", 3, 1, *values))  # allocated late, no fill
    return _header(_array_messages(dtype, shape) + storage, attributes)


def chunked_dataset(
    dtype: np.dtype[Any], shape: tuple[int, ...], chunk_rows: int, index: int, level: int, attributes: Sequence[bytes]
) -> bytes:
    """With a `level`, the chunks are shuffled and deflated."""
    storage = _message(_FILL, b"\x03\x07", _CONSTANT)  # allocated chunk by chunk, no fill
    if level:
        storage += _message(_FILTERS, struct.pack("<2B3HI3HI", 2, 2, 2, 1, 1, dtype.itemsize, 1, 1, 1, level), _CONSTANT)
    layout = struct.pack(f"<3BQ{len(shape) + 1}I", 3, 2, len(shape) + 1, index, chunk_rows, *shape[1:], dtype.itemsize)
    return _header(_array_messages(dtype, shape) + storage + _message(_LAYOUT, layout), attributes)


def group(links: Mapping[str, int], attributes: Sequence[bytes]) -> bytes:
    """A group that remembers the order of its links, as netCDF needs."""
    _check_count(len(links))
    messages = [
        _message(_LINK_INFO, struct.pack("<2B4Q", 0, 3, len(links), NOWHERE, NOWHERE, NOWHERE)),
        _message(_GROUP_INFO, struct.pack("<2B2H", 0, 1, max(len(links), 8), 6), _CONSTANT),  # how many links stay in the header
    ]
    for order, (name, address) in enumerate(links.items()):
        messages.append(_message(_LINK, struct.pack(f"<2BQB{len(name)}sQ", 1, 4, order, len(name), name.encode("ascii"), address)))
    return _header(b"".join(messages), attributes)


def reference_heap(addresses: Sequence[int]) -> bytes:
    """III.E: a global heap in which object n + 1 is a reference to `addresses[n]`."""
    objects = b"".join(struct.pack("<2H4x2Q", number, 0, 8, address) for number, address in enumerate(addresses, 1))
    used = struct.pack("<4sB3xQ", b"GCOL", 1, HEAP_BYTES) + objects
    return (used + struct.pack("<8xQ", HEAP_BYTES - len(used))).ljust(HEAP_BYTES, b"\0")


def index_node_bytes(rank: int) -> int:
    return 24 + _NODE_CHILDREN * 8 + (_NODE_CHILDREN + 1) * (16 + 8 * rank)


def write_chunk_index(chunks: Sequence[Block], chunk_rows: int, rank: int, start: int, append: Callable[[bytes], object]) -> int:
    """III.A.1: a B-tree of chunks that are cut along the first axis. Its nodes go from `start` on; the address of its root is returned."""
    key, size = struct.Struct(f"<I4xQ{8 * rank}x"), index_node_bytes(rank)
    children = [(key.pack(chunk.size, number * chunk_rows), chunk.address) for number, chunk in enumerate(chunks)]
    last_key, level = key.pack(0, len(chunks) * chunk_rows), 0
    while level == 0 or len(children) > 1:
        nodes = []
        for first in range(0, len(children), _NODE_CHILDREN):
            own, end = children[first : first + _NODE_CHILDREN], first + _NODE_CHILDREN
            left, right = start - size if first else NOWHERE, start + size if end < len(children) else NOWHERE
            entries = b"".join(own_key + address.to_bytes(8, "little") for own_key, address in own)
            next_key = children[end][0] if end < len(children) else last_key
            append((struct.pack("<4s2BH2Q", b"TREE", 1, level, len(own), left, right) + entries + next_key).ljust(size, b"\0"))
            nodes.append((own[0][0], start))
            start += size
        children, level = nodes, level + 1
    return children[0][1]


def _array_messages(dtype: np.dtype[Any], shape: tuple[int, ...]) -> bytes:
    return _message(_DATASPACE, _dataspace(shape)) + _message(_DATATYPE, datatype(dtype), _CONSTANT)


def _message(kind: int, body: bytes, flags: int = 0) -> bytes:
    return _MESSAGE.pack(kind, len(body), flags, 0) + body


def _header(messages: bytes, attributes: Sequence[bytes]) -> bytes:
    """IV.A.1.b, version 2, with the order of the attributes tracked and indexed.

    The number of attributes beyond which the library moves them out of the header stays at its default, as pyfive reads no other.
    """
    _check_count(len(attributes))
    parts = [messages, _message(_ATTRIBUTE_INFO, struct.pack("<2BH3Q", 0, 3, len(attributes), NOWHERE, NOWHERE, NOWHERE), _UNSHARED)]
    parts += [_MESSAGE.pack(_ATTRIBUTE, len(body), 0, order) + body for order, body in enumerate(attributes)]
    content = b"".join(parts)
    return _with_checksum(b"OHDR\x02\x0e" + struct.pack("<I", len(content)) + content)


def _check_count(count: int) -> None:
    if count > MAX_MESSAGES:
        raise OverflowError(f"{count} members or attributes in one place")
