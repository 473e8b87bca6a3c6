"""How one value is encoded in a source, in both directions.

Outputs name these encodings in their restore plan, so the meaning of a name never changes.
"""

from __future__ import annotations

import re
from datetime import datetime, timedelta
from functools import cache
from typing import Any

import numpy as np

from atmo2cf.schemas.access import Access
from atmo2cf.schemas.source import Array

EPOCH = datetime(2000, 1, 1)
NO_TIME = int(np.iinfo(np.int64).min)
DAY = 86_400_000_000
# Days from the epoch that datetime64[ns], and so xarray, can hold: the years 1679 to 2260.
FIRST_DAY, LAST_DAY = -117_000, 95_000
MONTHS = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")
_TEXT_TIME = re.compile(r"(\d\d)-([A-Za-z]{3})-(\d{4}) (\d\d):([0-5]\d):([0-5]\d|60)(?:\.(\d{1,6}))?")


class Wire:
    """An encoding. Where it is not `exact`, some byte patterns do not come back from their value."""

    name: str
    bits: int
    dtype: np.dtype[Any]
    exact = True
    is_time = False

    @property
    def limits(self) -> tuple[int, int]:
        """The smallest and the largest value of an integer encoding."""
        return int(np.iinfo(self.dtype).min), int(np.iinfo(self.dtype).max)

    def read(self, access: Access) -> Array:
        raise NotImplementedError

    def write(self, access: Access, values: Array) -> None:
        raise NotImplementedError


class Number(Wire):
    """A big-endian integer or float."""

    def __init__(self, code: str) -> None:
        self.dtype = np.dtype(code)
        self.bits = 8 * self.dtype.itemsize

    def read(self, access: Access) -> Array:
        return access.get(self.dtype.newbyteorder(">"))

    def write(self, access: Access, values: Array) -> None:
        access.put(self.dtype.newbyteorder(">"), values)


class Bits(Wire):
    """An integer of up to 32 bits that need not fill whole bytes."""

    def __init__(self, width: str, sign: str = "") -> None:
        self.bits, self.signed = int(width), sign == "signed"
        self.dtype = np.min_scalar_type(self.limits[0] or self.limits[1])

    @property
    def limits(self) -> tuple[int, int]:
        half = 1 << self.bits - 1
        return (-half, half - 1) if self.signed else (0, 2 * half - 1)

    def read(self, access: Access) -> Array:
        values = access.get_bits(self.bits)
        half = 1 << self.bits - 1
        return (values.astype(np.int64) ^ half) - half if self.signed else values

    def write(self, access: Access, values: Array) -> None:
        access.put_bits(self.bits, values)


class VariableScale(Wire):
    """A signed byte s, then an integer v: the value is v x 10^-s, and missing where v is the smallest integer.

    The value does not tell s, so `write` expects that byte to be in place already.
    """

    _EXPONENTS = np.arange(256).astype(np.uint8).view(np.int8).astype(int)
    # Dividing by an exact power of ten rounds correctly; multiplying by its inexact inverse does not.
    _TIMES = np.array([float(10 ** max(-int(s), 0)) for s in _EXPONENTS])
    _OVER = np.array([float(10 ** max(int(s), 0)) for s in _EXPONENTS])

    def __init__(self, code: str) -> None:
        self.digits = np.dtype(">" + code)
        self.missing = int(np.iinfo(self.digits).min)
        self.dtype = np.dtype("f8")
        self.bits = 8 + 8 * self.digits.itemsize

    def read(self, access: Access) -> Array:
        exponents, values = access.get("u1"), access.get(self.digits, 1).astype("f8")
        if values.min() == self.missing:
            values[values == self.missing] = np.nan
        signed = exponents.view("i1")
        if signed.min() < 0:
            values *= self._TIMES.take(exponents)
        if signed.max() > 0:
            values /= self._OVER.take(exponents)
            if self.digits.itemsize == 2:
                # A decimal fraction fills all 53 bits with noise that does not compress. 24 give five digits back with room to spare.
                bits = values.view(np.uint64)
                np.copyto(bits, (bits + (1 << 28)) >> 29 << 29, where=signed > 0)
        return values

    def write(self, access: Access, values: Array) -> None:
        digits = (self._OVER / self._TIMES).take(access.get("u1"))
        digits *= values
        np.rint(digits, out=digits)
        np.fmax(digits, self.missing, out=digits)  # also turns NaN into the missing value
        with np.errstate(invalid="ignore"):
            access.put(self.digits, digits, 1)

    def choose_exponents(self, values: Array) -> Array:
        """Exponents that keep as many digits of `values` as fit."""
        magnitude = np.where(np.isfinite(values) & (values != 0), np.abs(values), 1.0)
        return np.asarray(np.floor(np.log10((-self.missing - 2) / magnitude)).clip(-127, 127), "i1")


class BinaryTime(Wire):
    """Days and parts of a day, as microseconds since 2000. A leap second reads as the second after it."""

    exact, is_time, dtype = False, True, np.dtype("i8")
    # Days from the format's epoch to ours, then (type, microseconds per unit) of each part.
    _FORMS = {  # noqa: RUF012
        "envisat": (0, ((">i4", DAY), (">u4", 1_000_000), (">u4", 1))),
        "eps": (0, ((">u2", DAY), (">u4", 1000))),
        "gome": (18262, ((">i4", DAY), (">u4", 1000))),
    }

    def __init__(self, form: str) -> None:
        self.epoch_days, self.parts = self._FORMS[form]
        sizes = [np.dtype(code).itemsize for code, _ in self.parts]
        self.skips = [sum(sizes[:i]) for i in range(len(sizes))]
        self.bits = 8 * sum(sizes)

    def read(self, access: Access) -> Array:
        days, *rest = (access.get(code, skip).astype("i8") for (code, _), skip in zip(self.parts, self.skips, strict=True))
        days -= self.epoch_days
        of_day = sum(part * unit for part, (_, unit) in zip(rest, self.parts[1:], strict=True))
        valid = (days >= FIRST_DAY) & (days <= LAST_DAY) & (of_day < DAY + 1_000_000)
        for part in rest[1:]:
            valid &= part < 1_000_000
        return np.where(valid, days * DAY + of_day, NO_TIME)

    def write(self, access: Access, values: Array) -> None:
        rest = np.where(values == NO_TIME, 0, values + self.epoch_days * DAY)
        for (code, unit), skip in zip(self.parts, self.skips, strict=True):
            part, rest = np.divmod(rest, unit)
            access.put(code, part, skip)


class Characters(Wire):
    """Text, one element a character along the last axis. Trailing blanks read as the end of the text."""

    exact, bits, dtype = False, 8, np.dtype("S1")

    def read(self, access: Access) -> Array:
        codes = access.get("u1")
        return np.where(_trailing((codes == 32) | (codes == 0)), np.uint8(0), codes).view("S1")

    def write(self, access: Access, values: Array) -> None:
        codes = values.view("u1")
        access.put("u1", np.where(_trailing(codes == 0), np.uint8(32), codes))


class Printed(Wire):
    """A value spelled out in a fixed number of characters. `read` raises ValueError on a bad spelling."""

    exact = False

    def parse(self, text: str) -> float:
        raise NotImplementedError

    def spell(self, value: Any) -> str:
        raise NotImplementedError

    def read(self, access: Access) -> Array:
        texts = access.get(f"V{self.bits // 8}")
        values = [self.parse(text.decode("latin-1")) for text in texts.ravel().tolist()]
        return np.array(values, self.dtype).reshape(texts.shape)

    def write(self, access: Access, values: Array) -> None:
        texts = [self.spell(value).encode() for value in values.ravel().tolist()]
        code = f"S{self.bits // 8}"
        access.put(code, np.array(texts, code).reshape(values.shape))


class PrintedNumber(Printed):
    """A decimal number of `width` characters, written with a Python format such as `+012.3f` or `6d`."""

    def __init__(self, width: str, form: str) -> None:
        self.bits, self.form = 8 * int(width), form
        self.whole = form.endswith("d")
        self.dtype = np.dtype(("i4" if int(width) < 10 else "i8") if self.whole else "f8")

    @property
    def limits(self) -> tuple[int, int]:
        return -(10 ** (self.bits // 8 - 1)), 10 ** (self.bits // 8)

    def parse(self, text: str) -> float:
        if not re.fullmatch(r" *[+-]?\d+ *" if self.whole else r" *[+-]?(\d+\.?\d*|\.\d+)([Ee][+-]?\d\d?)? *", text, re.ASCII):
            raise ValueError(f"{text!r} is not a number")
        return int(text) if self.whole else float(text)

    def spell(self, value: Any) -> str:
        text = format(value, self.form)
        return text.replace("0.", ".", 1) if len(text) > self.bits // 8 else text


class PrintedTime(Printed):
    """A time such as `01-MAR-2008 21:55:27.000000`. All blanks is a missing time."""

    is_time, bits, dtype = True, 27 * 8, np.dtype("i8")

    def parse(self, text: str) -> float:
        return parse_time(text) if text.strip() else NO_TIME

    def spell(self, value: Any) -> str:
        return " " * 27 if value == NO_TIME else spell_time(value)


def parse_time(text: str) -> int:
    """Microseconds since 2000 for a time such as `01-Mar-2008 21:55:27.5`. Raises ValueError."""
    match = _TEXT_TIME.fullmatch(text.strip())
    if not match or match[2].upper() not in MONTHS:
        raise ValueError(f"{text!r} is not a time")
    day, month, year, hour, minute, second, fraction = match.groups("")
    start = datetime(int(year), MONTHS.index(month.upper()) + 1, int(day), int(hour), int(minute)) - EPOCH
    if not FIRST_DAY <= start.days <= LAST_DAY:
        raise ValueError(f"{text!r} is out of range for a time")
    return start // timedelta(microseconds=1) + int(second) * 1_000_000 + int(fraction.ljust(6, "0"))


def spell_time(microseconds: int) -> str:
    time = EPOCH + timedelta(microseconds=int(microseconds))
    return f"{time:%d}-{MONTHS[time.month - 1]}-{time:%Y %H:%M:%S.%f}"


def iso_time(microseconds: int) -> str:
    return (EPOCH + timedelta(microseconds=int(microseconds))).isoformat(timespec="microseconds") + "Z"


def _trailing(mask: Array) -> Array:
    return np.logical_and.accumulate(mask[..., ::-1], axis=-1)[..., ::-1]


_KINDS: dict[str, type[Wire]] = {
    "bits": Bits,
    "variable_scale": VariableScale,
    "time": BinaryTime,
    "text": Characters,
    "printed": PrintedNumber,
    "printed_time": PrintedTime,
}


@cache
def wire_named(name: str) -> Wire:
    """The encoding called, for example, `u2`, `bits:24`, `time:envisat` or `variable_scale:i4`."""
    kind, *arguments = name.split(":")
    wire = _KINDS[kind](*arguments) if kind in _KINDS else Number(kind)
    wire.name = name
    return wire
