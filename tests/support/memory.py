"""Convert and restore without the detour through a file, which is most of the time on a small product."""

from dataclasses import replace

import numpy as np

from atmo2cf.mappings.lazy import read_rows
from atmo2cf.outputs.chunking import chunk_ranges
from atmo2cf.outputs.global_attributes import FORMAT_VERSION
from atmo2cf.parallel import Threads
from atmo2cf.proof.checked import CheckedOutput
from atmo2cf.proof.rebuild import rebuild
from atmo2cf.proof.recording import CHECKSUMS, PLAN, add_proof, checksum


class StoredTree:
    """A tree in the place of an output that is being read."""

    def __init__(self, root):
        self.groups, self.variables = dict(root.walk()), root.all_variables()

    def attrs(self, group):
        return self.groups[group].attrs

    def array(self, path):
        return self.variables[path].data


def restored(root, source):
    """The bytes that the values of this tree give back."""
    chunk_rows = add_proof(root, source, restorable=True, selection=False)
    root.attrs |= {"atmo2cf_format_version": FORMAT_VERSION, "source_size": source.size, "source_sha256": "", "source_file_name": ""}
    for _, group in root.walk():
        group.variables = {name: replace(variable, data=checked_values(variable)) for name, variable in group.variables.items()}
    variables = root.all_variables()
    variables[CHECKSUMS].data[:] = [
        checksum(read_rows(variable.data, start, stop))
        for path, variable in variables.items()
        if path not in (PLAN, CHECKSUMS)
        for start, stop in chunk_ranges(variable.shape, chunk_rows[path])
    ]
    return b"".join(rebuild(CheckedOutput(source.path, StoredTree(root)), Threads(1, 0)))


def checked_values(variable):
    values = np.array(variable.values)
    assert (values.dtype, values.shape) == (variable.data.dtype, variable.shape)
    return values
