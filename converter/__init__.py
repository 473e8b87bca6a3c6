"""Convert the products of GOMOS, SCIAMACHY, GOME, GOME-2 and OMI to CF netCDF-4 and Zarr, and back."""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING, Any

from atmo2cf.schemas.errors import (
    DamagedError,
    Error,
    OutputError,
    ProductWarning,
    SourceError,
    UnknownFormatError,
    UnsupportedError,
    VerificationError,
)

if TYPE_CHECKING:
    from atmo2cf.checking.files import check
    from atmo2cf.checking.report import Checked
    from atmo2cf.conversion.destinations import convert
    from atmo2cf.conversion.refreshing import Refreshed, refresh
    from atmo2cf.describing import formats, info
    from atmo2cf.merging.dataset import open_products
    from atmo2cf.merging.merge import Merged, merge
    from atmo2cf.migration.reporting import manifest, status
    from atmo2cf.migration.running import Migrated, migrate
    from atmo2cf.proof.verification import Verified, restore, verify
    from atmo2cf.sampling import sample
    from atmo2cf.xarray_engine.datatree import open_product

__version__ = "0.2.0"
__all__ = [
    "Checked",
    "DamagedError",
    "Error",
    "Merged",
    "Migrated",
    "OutputError",
    "ProductWarning",
    "Refreshed",
    "SourceError",
    "UnknownFormatError",
    "UnsupportedError",
    "VerificationError",
    "Verified",
    "check",
    "convert",
    "formats",
    "info",
    "manifest",
    "merge",
    "migrate",
    "open_product",
    "open_products",
    "refresh",
    "restore",
    "sample",
    "status",
    "verify",
]

# Imported on first use, so that `atmo2cf --help` loads no numpy and a conversion no xarray.
_HOMES = {
    "Checked": "checking.report",
    "Merged": "merging.merge",
    "Migrated": "migration.running",
    "Refreshed": "conversion.refreshing",
    "Verified": "proof.verification",
    "check": "checking.files",
    "convert": "conversion.destinations",
    "formats": "describing",
    "info": "describing",
    "manifest": "migration.reporting",
    "merge": "merging.merge",
    "migrate": "migration.running",
    "open_product": "xarray_engine.datatree",
    "open_products": "merging.dataset",
    "refresh": "conversion.refreshing",
    "restore": "proof.verification",
    "sample": "sampling",
    "status": "migration.reporting",
    "verify": "proof.verification",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'atmo2cf' has no attribute {name!r}")
    return getattr(import_module(f"atmo2cf.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
