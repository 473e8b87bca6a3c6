"""Synthetic OMI ozone profiles, and a synthetic row of limb profiles."""

from __future__ import annotations

from typing import Any

import numpy as np

from atmo2cf.mappings.hdfeos.tai93 import from_utc
from atmo2cf.samples import world
from atmo2cf.samples.hdfeos.assembly import PackedField as Field
from atmo2cf.samples.hdfeos.assembly import PackedSwath, assemble
from atmo2cf.samples.series import varied
from atmo2cf.samples.synthetic import Sampler
from atmo2cf.schemas.hdfeos.swaths import PIXEL, SCAN
from atmo2cf.schemas.source import Array
from atmo2cf.schemas.wire import DAY, iso_time

_EDGES_HPA = np.array([0.3, 0.5, 1, 2, 3, 5, 7, 10, 20, 30, 50, 70, 100, 150, 200, 300, 500, 700, 1000])
_STATE = np.array([18, 0, 0, 0, 0, 0, 6])
_LEVELS, _LAYERS, _MATRIX = (*PIXEL, "nLevels"), (*PIXEL, "nLayers"), (*PIXEL, "nMatrix")
_SMALL_PER_SCAN = 5
_SETTINGS = {
    "OPF_measurementStride": "5",
    "OPF_groundPixelStride": "1",
    "OPF_wavelenGridResidualsL2Prod": ", ".join(f"{wavelength:.1f}" for wavelength in np.geomspace(270, 330, 22)),
}
_APRIORI_PERCENT = 18.0
_SCAN_SECONDS, _LIMB_SECONDS = 10.0, 24.7
# Each with the bit that sums it up.
_ESTIMATION_ERROR, _INITIALISATION_WARNING = 1 << 10 | 1 << 15, 1 << 7 | 1 << 14


def ozone_profiles(name: str, version: str, orbits: int) -> list[bytes]:
    sampler, scans = Sampler(name), varied(329 * orbits or 4)
    widths = {"ProfileO3 60x123x4": 60, "ProfileO3 30x159x8": 30} if name.endswith("Z") else {"O3Profile": 30}
    swaths = [_ozone_swath(swath, scans, across, sampler) for swath, across in widths.items()]
    inventory: dict[str, Any] = {"SHORTNAME": name, "ORBITNUMBER": int(world.orbit_number()), **_period(_SCAN_SECONDS * scans)}
    return [assemble(_attributes("OMI") | _SETTINGS | _percentages(swaths), swaths, inventory)]


def limb_profiles(version: str, orbits: int) -> list[bytes]:
    sampler, count = Sampler("limb"), varied(240 * orbits or 24)
    seconds, pressure = _LIMB_SECONDS * np.arange(count), np.geomspace(316, 0.1, 37)
    latitude, longitude = world.ground_track(seconds)
    km, dims = world.pressure_altitude(pressure), (*SCAN, "nLevels")
    ratio = world.ozone_density(km) / world.air_density(km)
    times = world.seconds_to_times(seconds)
    geolocation = [
        *_position(seconds, latitude, longitude),
        Field("Pressure", "f4", dims[1:], "hPa", pressure),
        Field("SolarZenithAngle", "f4", SCAN, "deg", world.solar_angles(times, latitude, longitude)[0]),
        Field("LocalSolarTime", "f4", SCAN, "h", (24 * (times % DAY) / DAY + longitude / 15) % 24),
    ]
    data = [
        Field("O3", "f4", dims, "vmr", sampler.noisy(ratio, 0.03, (count, 37))),
        Field("O3Precision", "f4", dims, "vmr", sampler.noisy(0.03 * ratio, 0.1, (count, 37))),
        Field("Quality", "f4", SCAN, "NoUnits", sampler.rng.uniform(1, 2, count)),
    ]
    swath = PackedSwath("O3", {"nTimes": count, "nLevels": 37}, geolocation, data)
    return [assemble(_attributes("limb sounder"), [swath], _period(_LIMB_SECONDS * count))]


def _attributes(instrument: str) -> dict[str, Any]:
    days = int(world.seconds_to_times(0)) // DAY
    day = np.datetime64("2000-01-01") + np.timedelta64(days, "D")
    granule = {f"Granule{part.title()}": np.int32(getattr(day.item(), part)) for part in ("year", "month", "day")}
    midnight = from_utc(np.array(days * DAY))
    return {"InstrumentName": instrument, "ProcessLevel": "2", "PGEVersion": "SYNTHETIC", "TAI93At0zOfGranule": midnight, **granule}


def _period(seconds: float) -> dict[str, str]:
    period = {}
    for end, time in (("BEGINNING", 0), ("ENDING", seconds)):
        period[f"RANGE{end}DATE"], period[f"RANGE{end}TIME"] = str(iso_time(int(world.seconds_to_times(time)))).split("T")
    return period


def _percentages(swaths: list[PackedSwath]) -> dict[str, Any]:
    flags = np.concatenate([item.values.ravel() for swath in swaths for item in swath.data if item.name == "ProcessingQualityFlags"])
    bits = {"InitializationWarning": 7, "OptimalEstimationError": 10, "ProfileWarning": 14, "ProfileError": 15}
    return {f"QAPct{name}": np.int32(round(100 * (flags >> bit & 1).mean())) for name, bit in bits.items()}


def _across_km(count: int) -> Array:
    """Even steps in the angle of view, so pixels widen towards the edges."""
    slopes = np.tan(np.radians(np.linspace(55, -55, count)))
    return np.asarray(1200 * slopes / slopes[0])


def _angles(kind: str, zenith: Array, azimuth: Array) -> list[Field]:
    degrees = {"Zenith": zenith, "Azimuth": (azimuth + 180) % 360 - 180}
    return [Field(f"{kind}{name}Angle", "i2", PIXEL, "deg", values, 0.01) for name, values in degrees.items()]


def _position(seconds: Array, latitude: Array, longitude: Array) -> list[Field]:
    dims = PIXEL[: latitude.ndim]
    time = Field("Time", "f8", SCAN, "s", from_utc(world.seconds_to_times(seconds)))
    return [time, Field("Latitude", "f4", dims, "deg", latitude), Field("Longitude", "f4", dims, "deg", longitude)]


def _ozone_swath(name: str, scans: int, across: int, sampler: Sampler) -> PackedSwath:
    sizes = {"nTimes": scans, "nXtrack": across, "nLevels": 19, "nLayers": 18, "nMatrix": 465, "nResiduals": 22, "nStateVectorParam": 7}
    sizes |= {"nTimesSmallPixel": _SMALL_PER_SCAN * scans, "nSmallPixelPointer": 2}
    seconds, side, shape = _SCAN_SECONDS * np.arange(scans), _across_km(across), (scans, across)
    latitude, longitude = world.ground_track(seconds[:, None], side)
    below = world.ground_track(seconds)

    def uniform(field: str, code: str, units: str, low: float, high: float, scale: float = 1) -> Field:
        return Field(field, code, PIXEL, units, sampler.rng.uniform(low, high, shape), scale)

    km = world.pressure_altitude(_EDGES_HPA)
    geolocation = [
        *_position(seconds, latitude, longitude),
        Field("Pressure", "f4", _LEVELS, "hPa", _EDGES_HPA),
        Field("Altitude", "f4", _LEVELS, "km", sampler.noisy(km, 0.003, (*shape, 19))),
        Field("Temperature", "f4", _LEVELS, "K", sampler.noisy(world.air_temperature(km), 0.01, (*shape, 19))),
        Field("SpacecraftLatitude", "f4", SCAN, "deg", below[0]),
        Field("SpacecraftLongitude", "f4", SCAN, "deg", below[1]),
        Field("SpacecraftAltitude", "f4", SCAN, "m", world.SATELLITE_ALTITUDE),
        *_angles("Solar", *world.solar_angles(world.seconds_to_times(seconds[:, None]), latitude, longitude)),
        *_angles("Viewing", *world.viewing_angles(seconds[:, None], latitude, longitude)),
        uniform("TerrainHeight", "i2", "m", 0, 150),
        Field("GroundPixelQualityFlags", "u2", PIXEL, "NoUnits", sampler.rng.choice([1, 7 | 104 << 8, 7 | 60 << 8], shape)),
    ]
    small = sampler.noisy(2e13, 0.1, (scans, _SMALL_PER_SCAN, across))
    pointer = np.stack([_SMALL_PER_SCAN * np.arange(scans), np.full(scans, _SMALL_PER_SCAN)], axis=-1).astype(float)
    pointer[pointer[:, 0] > np.iinfo(np.int16).max] = np.nan
    data = [
        *_retrieval(world.ozone_column(latitude, longitude), sampler),
        Field("ResidualsOfFit", "f4", (*PIXEL, "nResiduals"), "NoUnits", sampler.rng.normal(0, 0.01, (*shape, 22))),
        *(uniform(f"{field}CostFunction", "f4", "NoUnits", 1, 30) for field in ("Reflectance", "State")),
        *(uniform(f"{gas}ColumnAmount", "f4", "molec./cm^2", 1e15, 5e15) for gas in ("NO2", "SO2")),
        *(uniform(f"EffectiveCloudFractionUV{channel}", "i2", "NoUnits", 0, 1, 0.001) for channel in "12"),
        *(uniform(f"TerrainReflectivityUV{channel}", "i2", "NoUnits", 0.03, 0.1, 0.001) for channel in "12"),
        uniform("RootMeanSquareErrorOfFit", "f4", "NoUnits", 0.002, 0.02),
        uniform("NumberOfIterations", "i1", "NoUnits", 2, 6),
        uniform("AerosolOpticalThickness", "f4", "NoUnits", 0.05, 0.4),
        uniform("CloudPressure", "i2", "hPa", 300, 950),
        Field("MeasurementQualityFlags", "u1", SCAN, "NoUnits", sampler.rng.choice([0, 0, 16], scans)),
        Field("InstrumentConfigurationId", "u1", SCAN, "NoUnits", 2),
        Field("SmallPixelRadiance", "f4", ("nTimesSmallPixel", "nXtrack"), "photons/(s.nm.cm^2.sr)", small.reshape(-1, across)),
        Field("SmallPixelRadianceVariance", "f4", PIXEL, "(photons/(s.nm.cm^2.sr))^2", small.var(1)),
        Field("SmallPixelRadiancePointer", "i2", (*SCAN, "nSmallPixelPointer"), "NoUnits", pointer),
    ]
    return PackedSwath(name, sizes, geolocation, data)


def _retrieval(column: Array, sampler: Sampler) -> list[Field]:
    """One pixel of the first scan has failed, and every fifth across the track has a warning."""
    km, failed = world.pressure_altitude(_EDGES_HPA), np.zeros(column.shape, bool)
    failed[0, 2] = True
    warnings = np.where(np.arange(column.shape[1]) % 5 == 4, _INITIALISATION_WARNING, 0)
    share = (world.ozone_density((km[:-1] + km[1:]) / 2) + 5e11 * (km[1:] < 12)) * -np.diff(km)
    apriori = column[..., None] * share / share.sum()
    ozone = np.where(failed[..., None], np.nan, sampler.noisy(apriori, 0.05))
    before, after = _covariances()
    # In DU, and as real files have it: [true layer, retrieved layer].
    kernel = sampler.noisy((np.eye(18) - after @ np.linalg.inv(before)).T * share / share[:, None], 0.003, (*apriori.shape, 18))
    to_ozone = (apriori / ozone).astype(np.float32)
    percent = np.sqrt(after.diagonal()) * to_ozone
    covariance = after.astype(np.float32) * to_ozone[..., :, None] * to_ozone[..., None, :]
    return [
        Field("O3", "f4", _LAYERS, "DU", ozone),
        Field("O3Precision", "i2", _LAYERS, "%", percent, 0.01),
        Field("ColumnAmountO3", "f4", PIXEL, "DU", ozone.sum(-1)),
        Field("O3Apriori", "i2", _LAYERS, "DU", apriori, 0.01),
        Field("O3AprioriError", "i2", _LAYERS, "DU", _APRIORI_PERCENT / 100 * apriori, 0.01),
        Field("AveragingKernel", "i2", (*_LAYERS, "nLayers"), "NoUnits", kernel, 1e-4),
        Field("DegreesOfFreedomForSignal", "i2", PIXEL, "NoUnits", np.where(failed, np.nan, kernel.trace(0, -2, -1)), 0.001),
        Field("CovarianceMatrix", "i2", _MATRIX, "NoUnits", _triangles(covariance, sampler.rng.uniform(-300, 300, 465)), 0.01),
        Field("APrioriCovarianceMatrix", "i2", _MATRIX, "NoUnits", _triangles(before, np.nan), 0.01),
        Field("StateVectorSpecies", "i1", (*PIXEL, "nStateVectorParam"), "NoUnits", np.where(failed[..., None], np.nan, _STATE)),
        Field("ProcessingQualityFlags", "u2", PIXEL, "NoUnits", np.where(failed, _ESTIMATION_ERROR, warnings)),
    ]


def _covariances() -> tuple[Array, Array]:
    """Before and after an optimal estimation that sees the upper layers best, in squared percent of the a priori."""
    distance = np.abs(np.subtract.outer(np.arange(18), np.arange(18)))
    before = _APRIORI_PERCENT**2 * np.exp(-distance / 2)
    weights = np.exp(-(distance**2) / 0.8) / np.geomspace(8, 60, 18)[:, None]
    return before, np.linalg.inv(weights.T @ weights + np.linalg.inv(before))


def _triangles(ozone: Array, junk: Any) -> Array:
    """In the product's scaling: the covariance of ozone, given in squared percent, then that of the other elements, then `junk`."""
    rows, columns = np.tril_indices(30)
    triangles = np.empty((*ozone.shape[:-2], len(rows)))
    triangles[...] = np.where(rows < _STATE.sum(), 4.0 * (rows == columns), junk)
    triangles[..., rows < 18] = ozone[..., rows[rows < 18], columns[rows < 18]] / 100
    return triangles
