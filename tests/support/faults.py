"""Deliberate faults in an array, for `check` to catch."""

import numpy as np


def times(factor):
    return lambda values: values * factor


def shifted(values):
    return np.roll(values, 1, 0)


def backwards(values):
    return values[..., ::-1]


def transposed(values):
    return values.swapaxes(-2, -1)
