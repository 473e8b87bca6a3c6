"""From files to flat pieces, in a worker. A piece holds one product, or many small ones that were read together."""

from __future__ import annotations

import contextlib
import warnings
from collections.abc import Callable, Collection, Hashable, Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Generic, NamedTuple, TypeVar

from atmo2cf import __version__
from atmo2cf.inputs.fetching import Delivery, fetched
from atmo2cf.inputs.foreign import no_product, stands_for_a_product
from atmo2cf.inputs.opening import read_source
from atmo2cf.inputs.unpacking import Unpacked, read_head, unpack
from atmo2cf.mappings.calibration import add_calibrated, recorded_steps
from atmo2cf.mappings.flat.catalogue import flattener, timed_groups
from atmo2cf.mappings.flat.joining import Joinable, UnalikeError, header_times, join, joinable
from atmo2cf.mappings.flat.rows import Flat, Products
from atmo2cf.mappings.registry import is_product, read_product
from atmo2cf.mappings.tree import Group
from atmo2cf.merging.finding import File, stamp
from atmo2cf.merging.selection import Selection
from atmo2cf.outputs.atomic import temporary_folder
from atmo2cf.outputs.formats import open_output, output_format, reading_output
from atmo2cf.outputs.global_attributes import MERGED_GROUP, global_attributes
from atmo2cf.outputs.urls.places import called, name_of
from atmo2cf.proof.verification import restore
from atmo2cf.schemas.errors import Error, ProductWarning, UnknownFormatError, UnsupportedError
from atmo2cf.schemas.source import Source

Result = TypeVar("Result")
# A file, and a member of it.
Origin = tuple[str, str]
# The global attributes that say what kind of product it is.
KIND = ("product_type", "title", "summary", "keywords", "platform", "instrument", "processing_level", "source")


class Identity(NamedTuple):
    file: File
    member: str  # within an archive
    label: str
    name: str
    sha256: str
    version: str
    orbit: int | None
    stamp: int

    @property
    def origin(self) -> Origin:
        return self.file.place, self.member


class Piece(NamedTuple):
    kind: dict[str, Any]
    identities: list[Identity]
    flats: list[Flat] | None  # None where the product has no main result
    groups: list[str]  # that could be merged


@dataclass
class Reader(Generic[Result]):
    """Calls `use` with each piece while its files are open. It may be called again for the same products, if it raises."""

    selection: Selection
    use: Callable[[Piece], Result]
    hashed: bool = True
    results: list[Result] = field(default_factory=list)
    failures: list[Error] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    _waiting: dict[Hashable, list[tuple[Identity, Joinable]]] = field(default_factory=dict)

    def read(self, files: Mapping[File, Collection[str] | None]) -> None:
        """Of each file, the members named, or else all."""
        for file, members in files.items():
            with self._noting(file, file.named), fetched(file.place) as delivery:
                self._read_file(file, members, delivery)
        for parts in self._waiting.values():
            self._read_together(parts)
        self._waiting.clear()

    def _read_file(self, file: File, members: Collection[str] | None, delivery: Delivery) -> None:
        head = read_head(delivery.path)
        mark = stamp(name_of(file.place), delivery.path.stat().st_size, head) if head else 0
        if is_product(head) and not delivery.beside:
            self._read_item(file, Unpacked(delivery.label, "", delivery.path), head, mark)
            return
        products = 0
        with contextlib.closing(unpack(delivery.path, delivery.label, beside=delivery.beside)) as items:
            for item in items:
                if members is None or item.member in members:
                    with self._noting(file, file.named and not item.member):
                        products += not isinstance(item.error, UnknownFormatError) or not item.member
                        self._read_item(file, item, read_head(item.path), mark)
        if not products:
            raise no_product(delivery.label, None)

    def _read_item(self, file: File, item: Unpacked, head: bytes, mark: int) -> None:
        if item.error:
            raise item.error
        if self.selection.period and self.selection.misses(*header_times(head)):
            return
        blank = Identity(file, item.member, item.label, "", "", "", None, mark)
        if not head.startswith(b"PRODUCT") and output_format(item.path):
            with called(item.path, item.label):
                self._read_output(blank, item.path)
        else:
            self._read_source(blank, Source(item.path, label=item.label, group=self.selection.group or ""), head)

    def _read_source(self, blank: Identity, source: Source, head: bytes) -> None:
        source.held_warnings = self.warnings
        part = None if self.selection.group or self.selection.calibrate else joinable(source, head)
        product = part.product if part else read_source(source)
        if self.selection.misses(product.start, product.stop):
            return
        digest = source.sha256() if self.hashed else ""
        identity = blank._replace(name=blank.name or source.name, sha256=digest, version=product.version, orbit=product.orbit)
        if part:
            self._waiting.setdefault(part.layout, []).append((identity, part))
        else:
            self._use([identity], global_attributes(product), self._calibrated(product.root, product.kind.name, source.label))

    def _read_output(self, blank: Identity, path: Path) -> None:
        with open_output(path) as root:
            attrs = root.attrs
            if MERGED_GROUP in attrs:
                raise UnknownFormatError(path, "this is a merged file; name the products that it was made from")
            if self.selection.misses(attrs.get("time_coverage_start"), attrs.get("time_coverage_end")):
                return
            orbit = int(attrs["orbit"]) if "orbit" in attrs else None
            with reading_output(path, "its values"):
                name, version = attrs["source_file_name"], attrs["product_version"]
                identity = blank._replace(name=name, sha256=attrs["source_sha256"], version=version, orbit=orbit)
                if attrs["atmo2cf_version"] == __version__ and recorded_steps(attrs) in ((), self.selection.calibrate):
                    self._use([identity], attrs, self._calibrated(root, attrs["product_type"], identity.label))
                    return
        self._read_rebuilt(identity, path, attrs["atmo2cf_version"])

    def _read_rebuilt(self, identity: Identity, path: Path, release: str) -> None:
        """Values have been corrected since it was made, or it has another calibration: so its source is rebuilt and read again."""
        with temporary_folder(identity.label) as folder:
            try:
                restore(path, rebuilt := folder / "source")
            except UnsupportedError:
                outdated = f"atmo2cf {release} made it, and values may have been corrected since; refresh it"
                raise UnsupportedError(path, outdated if release != __version__ else "it was made with another --calibrate") from None
            self._read_source(identity, Source(rebuilt, label=identity.label, version=identity.version), read_head(rebuilt))

    def _read_together(self, parts: list[tuple[Identity, Joinable]]) -> None:
        """Where that fails, each half by itself, until the odd one is alone."""
        identities, joinables = (list(column) for column in zip(*parts, strict=True))
        if len(parts) == 1:
            with self._noting(identities[0].file, must_be_product=True):
                product = read_product(joinables[0].product.source)
                self._use(identities, global_attributes(product), Products.one(product.root))
            return
        try:
            self._use(identities, global_attributes(joinables[0].product), join(joinables))
        except (UnalikeError, Error):
            self._read_together(parts[: len(parts) // 2])
            self._read_together(parts[len(parts) // 2 :])

    def _calibrated(self, root: Group, product_type: str, label: str) -> Products:
        if self.selection.calibrate and not recorded_steps(root.attrs):
            with warnings.catch_warnings(record=True, action="always", category=ProductWarning) as caught:
                add_calibrated(root, product_type, self.selection.calibrate, label)
            self.warnings += [str(warning.message) for warning in caught or ()]
        return Products.one(root)

    def _use(self, identities: list[Identity], attrs: Mapping[str, Any], products: Products) -> None:
        flatten = flattener(attrs["product_type"], self.selection.group)
        kind = {key: attrs[key] for key in KIND if key in attrs}
        self.results.append(self.use(Piece(kind, identities, flatten(products) if flatten else None, list(timed_groups(products.root)))))

    @contextlib.contextmanager
    def _noting(self, file: File, must_be_product: bool) -> Iterator[None]:
        try:
            yield
        except UnknownFormatError as error:
            if must_be_product or stands_for_a_product(error.path, error):
                self.failures.append(error)
        except Error as error:
            self.failures.append(error)
