"""The variables of a merged data set: one form for each, into which every product's values go without loss."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from math import prod
from typing import Any

import numpy as np

from atmo2cf.mappings.conventions import apply_conventions
from atmo2cf.mappings.flat.missing import FLAG_NUMBERS, PACKING, usual_fill
from atmo2cf.mappings.flat.rows import Flat
from atmo2cf.mappings.tree import Group, Variable, unpack
from atmo2cf.merging.selection import coordinates_of
from atmo2cf.outputs.zarr.conventions import to_characters, to_strings
from atmo2cf.schemas.source import Array

# The conventions make these again, for the variables that are there.
_LINKS = ("coordinates", "ancillary_variables", "bounds")
_FLAGS = (*FLAG_NUMBERS, "flag_meanings")
_MOST_COMMENTS = 4
_TYPICAL = "That of the first product. No row's own value differs from it by more than largest_deviation."


class ConflictError(Exception):
    """A product says something under a name that means something else in the others."""


@dataclass(frozen=True, eq=False)
class Form:
    """A variable without its rows. One that is the same for all rows has its values in `constant`."""

    dims: tuple[str, ...]
    dtype: np.dtype[Any]
    attrs: dict[str, Any]
    coordinate: bool = False
    of: tuple[str, ...] = ()
    constant: Array | None = None

    @property
    def fill(self) -> Any:
        return self.attrs.get("_FillValue", b"")

    @property
    def packing(self) -> tuple[float, float]:
        return float(self.attrs.get("scale_factor", 1)), float(self.attrs.get("add_offset", 0))

    def stores_like(self, other: Form) -> bool:
        same_fill = np.asarray(self.fill).tobytes() == np.asarray(other.fill).tobytes()
        return same_fill and (self.dtype, self.packing) == (other.dtype, other.packing)

    def converted(self, values: Array, own: Form) -> Array:
        """Values of the form `own`, in this form."""
        if self.stores_like(own):
            return values
        if self.dtype.kind == "f":
            return unpack(*own.packing, own.fill, values).astype(self.dtype)
        return np.where(values == own.fill, self.fill, values.astype(self.dtype))


@dataclass
class Schema:
    dim: str
    feature_type: str | None
    attrs: dict[str, Any] = field(default_factory=dict)
    forms: dict[str, Form] = field(default_factory=dict)
    sizes: dict[str, int] = field(default_factory=dict)

    @classmethod
    def of(cls, flat: Flat) -> Schema:
        group, coordinates = flat.group, coordinates_of(flat.group)
        schema = cls(flat.dim, flat.feature_type, dict(group.attrs))
        subjects = {name: (variable.of or "").split() for name, variable in group.variables.items()}
        for name, variable in group.variables.items():
            for other in str(variable.attrs.get("ancillary_variables", "")).split():
                subjects.get(other, []).append(name)
        for name, variable in group.variables.items():
            has_rows = variable.dims[:1] == (flat.dim,)
            dims = variable.dims[has_rows:]
            dims = (*dims[:-1], f"{name}_length") if variable.data.dtype.kind == "S" else dims
            attrs = {key: value for key, value in variable.attrs.items() if key not in _LINKS}
            constant = None if has_rows else _without_padding(variable.values)
            schema.forms[name] = Form(dims, variable.data.dtype, attrs, name in coordinates, _once(subjects[name]), constant)
            schema.sizes |= zip(dims, variable.shape[1:] if constant is None else constant.shape, strict=True)
        return schema

    @property
    def row_forms(self) -> dict[str, Form]:
        return {name: form for name, form in self.forms.items() if form.constant is None}

    def shape(self, name: str) -> tuple[int, ...]:
        """Without the rows."""
        return tuple(self.sizes[dim] for dim in self.forms[name].dims)

    def row_bytes(self) -> list[int]:
        return [prod(self.shape(name)) * form.dtype.itemsize for name, form in self.row_forms.items()]

    def empty(self, name: str, *rows: int) -> Array:
        return np.full((*rows, *self.shape(name)), self.forms[name].fill, self.forms[name].dtype)

    def united(self, other: Schema) -> Schema:
        """Raises ConflictError."""
        own_group, other_group = (schema.attrs.get("source_group") for schema in (self, other))
        if (self.dim, own_group) != (other.dim, other_group):
            raise ConflictError(f"it has {other_group or other.dim} where the others have {own_group or self.dim}")
        forms = dict(self.forms)
        for name, form in other.forms.items():
            forms[name] = _united(name, forms[name], form) if name in forms else form
        sizes = {dim: max(self.sizes.get(dim, 0), other.sizes.get(dim, 0)) for dim in self.sizes | other.sizes}
        attrs = {key: value for key, value in self.attrs.items() if _same(value, other.attrs.get(key))}
        return Schema(self.dim, self.feature_type or other.feature_type, attrs, forms, sizes)

    def group(self, rows: int, more: Mapping[str, Variable]) -> Group:
        """As it is stored, with `more` variables. The data of a variable with rows only stand in for its shape and type."""
        group = Group()
        for name, form in self.forms.items():
            if form.constant is None:
                dims, data = (self.dim, *form.dims), np.broadcast_to(np.zeros((), form.dtype), (rows, *self.shape(name)))
            else:
                dims, data = form.dims, self.empty(name)
                data[tuple(map(slice, form.constant.shape))] = form.constant
            attrs = {key: value for key, value in form.attrs.items() if key != "_FillValue" or dims != (name,)}
            group[name] = Variable(dims, data, attrs, form.coordinate, " ".join(form.of))
        group.variables |= more
        apply_conventions(group)
        for variable in group.variables.values():  # a store does not keep the order of its variables
            variable.attrs |= {key: " ".join(sorted(variable.attrs[key].split())) for key in _LINKS if key in variable.attrs}
        return group


def _without_padding(values: Array) -> Array:
    """Text is as wide as its longest string in Zarr, and may be wider elsewhere."""
    return to_characters(to_strings(values)) if values.dtype.kind == "S" else values


def _united(name: str, one: Form, other: Form) -> Form:
    for what, own, others in (
        ("dimensions", one.dims, other.dims),
        ("units", one.attrs.get("units"), other.attrs.get("units")),
        ("type", "text" if one.dtype.kind == "S" else "number", "text" if other.dtype.kind == "S" else "number"),
    ):
        if own != others:
            raise ConflictError(f"its {name} has the {what} {others}, and that of the others {own}")
    form = Form(one.dims, one.dtype, _united_attributes(one, other), one.coordinate or other.coordinate, _once([*one.of, *other.of]))
    if not one.stores_like(other):
        form = _holding_both(form, one, other)
    if one.constant is None or other.constant is None:
        return form
    return _united_constant(name, form, one, other)


def _holding_both(form: Form, one: Form, other: Form) -> Form:
    """Packed as before if they agree in that, and otherwise unpacked."""
    dtype, attrs = np.result_type(one.dtype, other.dtype), form.attrs
    if dtype.kind == "i" and one.packing == other.packing:
        if any(own.dtype == dtype and own.fill != usual_fill(dtype) for own in (one, other)):  # the least number may be a value
            dtype = np.dtype(f"i{min(2 * dtype.itemsize, 4 if one.packing != (1, 0) else 8)}")
        attrs = attrs | {key: attrs[key].astype(dtype) for key in FLAG_NUMBERS if key in attrs}
    else:
        dtype = dtype if one.packing == other.packing == (1, 0) else np.dtype("f8")
        attrs = {key: value for key, value in attrs.items() if key not in (*PACKING, *_FLAGS)}
    return replace(form, dtype=dtype, attrs=attrs | {"_FillValue": usual_fill(dtype)})


def _united_constant(name: str, form: Form, one: Form, other: Form) -> Form:
    """Values that differ between products get rows, unless they are labels or only typical."""
    assert one.constant is not None and other.constant is not None
    first, second = form.converted(one.constant, one), form.converted(other.constant, other)
    if "largest_deviation" in one.attrs and first.shape == second.shape:
        apart = np.nanmax(np.abs(unpack(*form.packing, form.fill, first) - unpack(*form.packing, form.fill, second)), initial=0)
        deviation = max(one.attrs["largest_deviation"], other.attrs.get("largest_deviation", 0) + apart)
        return replace(form, constant=first, attrs=form.attrs | {"largest_deviation": deviation, "comment": _TYPICAL})
    if _same(first, second):
        return replace(form, constant=first)
    if form.dims != (name,):
        return form
    shorter, longer = sorted((first, second), key=len)
    if not _same(shorter, longer[: len(shorter)]):
        raise ConflictError(f"its dimension {name} has other labels than that of the others")
    return replace(form, constant=longer)


def _united_attributes(one: Form, other: Form) -> dict[str, Any]:
    """The first product's words, and only the numbers that hold for all."""
    attrs = {key: value for key, value in one.attrs.items() if isinstance(value, str) or _same(value, other.attrs.get(key))}
    attrs |= {key: one.attrs[key] for key in ("_FillValue", *PACKING) if key in one.attrs}
    comments = _once([line for form in (one, other) for line in str(form.attrs.get("comment", "")).splitlines()])
    if not all(_same(one.attrs.get(key), other.attrs.get(key)) for key in _FLAGS):
        attrs = {key: value for key, value in attrs.items() if key not in _FLAGS}
        comments = _once(["Its flags mean different things in different versions; `convert` gives the meanings of each.", *comments])
    return attrs | {"comment": "\n".join(comments[:_MOST_COMMENTS])} if comments else attrs


def _same(one: Any, other: Any) -> bool:
    if one is None or other is None or isinstance(one, str) or isinstance(other, str):
        return type(one) is type(other) and one == other
    return np.array_equal(one, other, equal_nan=np.asarray(one).dtype.kind == np.asarray(other).dtype.kind == "f")


def _once(names: list[str]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(names))
