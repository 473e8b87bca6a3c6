"""Run by the Python that has CODA: pickle every field of a product, in file order, to stdout."""

import ctypes
import importlib
import pickle
import sys

import numpy as np

ctypes.CDLL("libcoda.so.15", ctypes.RTLD_GLOBAL)
coda = importlib.import_module("coda")
product = coda.open(sys.argv[1])
runs, units, shapes = [], {}, {}


def visit(value, names, steps, shape):
    if isinstance(value, coda.Record):
        for name in getattr(value, "_registeredFields", None) or value._fields:
            visit(getattr(value, name), (*names, name), (*steps, name), shape)
    elif isinstance(value, np.ndarray) and value.dtype == object:
        for index in np.ndindex(value.shape):
            visit(value[index], names, (*steps, list(index)), value.shape)
    elif value is not None and np.size(value):
        path = "/".join(names)
        runs.append((path, np.ravel(value).tolist()))
        shapes.setdefault(path, set()).add(np.shape(value) or shape)
        if path not in units:
            try:
                units[path] = coda.get_unit(product, *steps, *([[0] * np.ndim(value)] if np.ndim(value) else []))
            except coda.CodacError:  # raw bytes come as an array, but are none
                units[path] = coda.get_unit(product, *steps)


visit(coda.fetch(product), (), (), ())
pickle.dump((runs, units, shapes), sys.stdout.buffer)
