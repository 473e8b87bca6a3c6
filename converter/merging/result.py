"""The merged data set as a group: its variables, the table of its products, and its global attributes."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from atmo2cf import __version__
from atmo2cf.mappings.attributes import plain_value
from atmo2cf.mappings.tree import Group
from atmo2cf.merging.blocks import PRODUCT_INDEX
from atmo2cf.merging.schema import Schema
from atmo2cf.merging.survey import Survey
from atmo2cf.outputs.global_attributes import CONVENTIONS, FORMAT_VERSION

PRODUCT = "product"
IN_ORDER = "atmo2cf_merged_in_order"
STAMP = "source_stamp"
_TEXTS = {
    "source_file_name": ("name", "name of the product's file"),
    "source_sha256": ("sha256", "SHA-256 of the product"),
    "product_version": ("version", "version of the product's format"),
}
TABLE = (*_TEXTS, STAMP)


def product_table(survey: Survey) -> dict[str, list[Any]]:
    identities = [entry.identity for entry in survey.entries]
    # An archive with a failed member is read again next time.
    failed = tuple(error.path for error in survey.failures)
    stamps = [0 if own.member and any(path.startswith(own.file.place) for path in failed) else own.stamp for own in identities]
    return {name: [getattr(identity, key) for identity in identities] for name, (key, _) in _TEXTS.items()} | {STAMP: stamps}


def merged_group(survey: Survey, schema: Schema, rows: int, table: Mapping[str, Sequence[Any]]) -> Group:
    """The data of the variables along the rows only stand in for their shape and type."""
    own = Group()
    own.add(PRODUCT_INDEX, schema.dim, np.broadcast_to(np.int32(0), rows), f"place of the row's source along {PRODUCT}, from 0")
    for name, (_, long_name) in _TEXTS.items():
        own.add_text(name, PRODUCT, table[name], long_name)
    own.add(STAMP, PRODUCT, np.array(table[STAMP], np.int64), "hash of the name, size and first bytes of the file that held the product")
    group = schema.group(rows, own.variables)
    attrs = {
        "Conventions": CONVENTIONS,
        **survey.kind,
        **schema.attrs,
        "featureType": schema.feature_type,
        "history": f"Merged from {len(table[STAMP])} products by atmo2cf {__version__}",
        "atmo2cf_version": __version__,
        "atmo2cf_format_version": FORMAT_VERSION,
        **survey.selection.attributes,
        IN_ORDER: "yes",
    }
    group.attrs = {key: plain_value(value) for key, value in attrs.items() if value is not None}
    return group
