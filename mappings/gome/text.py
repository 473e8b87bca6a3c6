"""What the two extracted products share: variables from parsed lines, and runs of counted records."""

from __future__ import annotations

from collections.abc import Callable

from atmo2cf.mappings.tree import Group
from atmo2cf.schemas.gome.lines import Line, Scanner, TextTable
from atmo2cf.schemas.wire import wire_named

IDENTIFIER = rb"(E2GOM.{16})\s+(\S.{15})"


def take_identifier(scanner: Scanner) -> str:
    return " ".join(scanner.take(IDENTIFIER, "a product identifier such as E2GOM032100001ESLVL20 DP20041117190102"))


def add_text_table(group: Group, table: TextTable, dim: str) -> None:
    """Every field as a variable along `dim`, described as its binary twin is."""
    for item, values in table.columns():
        dims = (dim, *item.dims)
        if wire_named(item.wire).is_time:
            group.add_time(item.name, dims, values, item.long_name)
            continue
        described = {"standard_name": item.standard_name, "comment": item.comment}
        variable = group.add(item.name, dims, values, item.long_name, item.units, fill=item.fill, flags=item.flags, masks=item.masks)
        variable.attrs |= {key: value for key, value in described.items() if value}
        variable.coordinate, variable.of = item.coordinate, item.of


def read_records(scanner: Scanner, first_line: Line, stated: int, read_one: Callable[[], None]) -> None:
    """Read the `stated` records, and any more that follow them."""
    count = 0
    while count < stated or first_line.start.match(scanner.text):
        read_one()
        count += 1
    if count > stated:
        scanner.source.warn(f"the file announces {stated} records and has {count}; all are converted")
