"""Synthetic OMI ozone profiles, and a synthetic row of limb profiles."""

from __future__ import annotations

from typing import Any

import numpy as np

from atmo2cf.mappings.hdfeos.tai93 import from_utc
from atmo2cf.samples import synthetic
from atmo2cf.samples.hdfeos.assembly import PackedField as Field
from atmo2cf.samples.hdfeos.assembly import PackedSwath, assemble
from atmo2cf.schemas.hdfeos.swaths import PIXEL, SCAN
from atmo2cf.schemas.source import Array
from atmo2cf.schemas.wire import DAY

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


def ozone_profiles(name: str, version: str, orbits: int) -> list[bytes]:
    sampler, scans = synthetic.Sampler(name), 329 * orbits or 4
    widths = {"ProfileO3 60x123x4": 60, "ProfileO3 30x159x8": 30} if name.endswith("Z") else {"O3Profile": 30}
    swaths = [_ozone_swath(swath, scans, across, sampler) for swath, across in widths.items()]
    return [assemble(_attributes("OMI") | _SETTINGS, swaths, {"SHORTNAME": name, "ORBITNUMBER": synthetic.ORBIT})]


def limb_profiles(version: str, orbits: int) -> list[bytes]:
    sampler, count = synthetic.Sampler("limb"), 240 * orbits or 24
    seconds, pressure = 24.7 * np.arange(count), np.geomspace(316, 0.1, 37)
    latitude, longitude = synthetic.ground_track(seconds)
    km, dims = _kilometres(pressure), (*SCAN, "nLevels")
    ratio = synthetic.ozone_density(km) / synthetic.air_density(km)
    geolocation = [*_position(seconds, latitude, longitude), Field("Pressure", "f4", dims[1:], "hPa", pressure)]
    data = [
        Field("O3", "f4", dims, "vmr", sampler.noisy(ratio, 0.03, (count, 37))),
        Field("O3Precision", "f4", dims, "vmr", sampler.noisy(0.03 * ratio, 0.1, (count, 37))),
        Field("Quality", "f4", SCAN, "NoUnits", sampler.rng.uniform(1, 2, count)),
    ]
    return [assemble(_attributes("limb sounder"), [PackedSwath("O3", {"nTimes": count, "nLevels": 37}, geolocation, data)], {})]


def _attributes(instrument: str) -> dict[str, Any]:
    day = np.datetime64("2000-01-01") + synthetic.START // DAY
    granule = {f"Granule{part.title()}": np.int32(getattr(day.item(), part)) for part in ("year", "month", "day")}
    midnight = from_utc(np.array(synthetic.START // DAY * DAY))
    return {"InstrumentName": instrument, "ProcessLevel": "2", "PGEVersion": "SYNTHETIC", "TAI93At0zOfGranule": midnight, **granule}


def _kilometres(pressure: Array) -> Array:
    return np.asarray(7 * np.log(1013 / pressure))


def _position(seconds: Array, latitude: Array, longitude: Array) -> list[Field]:
    dims = PIXEL[: latitude.ndim]
    time = Field("Time", "f8", SCAN, "s", from_utc(synthetic.seconds_to_times(seconds)))
    return [time, Field("Latitude", "f4", dims, "deg", latitude), Field("Longitude", "f4", dims, "deg", longitude)]


def _ozone_swath(name: str, scans: int, across: int, sampler: synthetic.Sampler) -> PackedSwath:
    sizes = {"nTimes": scans, "nXtrack": across, "nLevels": 19, "nLayers": 18, "nMatrix": 465, "nResiduals": 22, "nStateVectorParam": 7}
    sizes |= {"nTimesSmallPixel": _SMALL_PER_SCAN * scans, "nSmallPixelPointer": 2}
    seconds, side, shape = 10.0 * np.arange(scans), np.linspace(1200, -1200, across), (scans, across)
    latitude, longitude = synthetic.ground_track(seconds[:, None], side)
    below = synthetic.ground_track(seconds)

    def uniform(field: str, code: str, units: str, low: float, high: float, scale: float = 1) -> Field:
        return Field(field, code, PIXEL, units, sampler.rng.uniform(low, high, shape), scale)

    km = _kilometres(_EDGES_HPA)
    geolocation = [
        *_position(seconds, latitude, longitude),
        Field("Pressure", "f4", _LEVELS, "hPa", _EDGES_HPA),
        Field("Altitude", "f4", _LEVELS, "km", sampler.noisy(km, 0.003, (*shape, 19))),
        Field("Temperature", "f4", _LEVELS, "K", sampler.noisy(synthetic.air_temperature(km), 0.01, (*shape, 19))),
        Field("SpacecraftLatitude", "f4", SCAN, "deg", below[0]),
        Field("SpacecraftLongitude", "f4", SCAN, "deg", below[1]),
        Field("SpacecraftAltitude", "f4", SCAN, "m", sampler.noisy(705e3, 0.001, (scans,))),
        Field("SolarZenithAngle", "i2", PIXEL, "deg", 20 + 0.75 * np.abs(latitude), 0.01),
        Field("ViewingZenithAngle", "i2", PIXEL, "deg", np.abs(side) / 18, 0.01),
        uniform("SolarAzimuthAngle", "i2", "deg", -150, -120, 0.01),
        uniform("ViewingAzimuthAngle", "i2", "deg", 70, 100, 0.01),
        uniform("TerrainHeight", "i2", "m", 0, 900),
        Field("GroundPixelQualityFlags", "u2", PIXEL, "NoUnits", sampler.rng.choice([1, 7 | 104 << 8, 7 | 60 << 8], shape)),
    ]
    small = (_SMALL_PER_SCAN * scans, across)
    pointer = np.stack([_SMALL_PER_SCAN * np.arange(scans), np.full(scans, _SMALL_PER_SCAN)], axis=-1).astype(float)
    pointer[pointer[:, 0] > np.iinfo(np.int16).max] = np.nan
    data = [
        *_retrieval(synthetic.ozone_column(latitude, longitude), sampler),
        Field("ResidualsOfFit", "f4", (*PIXEL, "nResiduals"), "NoUnits", sampler.rng.normal(0, 0.01, (*shape, 22))),
        *(uniform(f"{field}CostFunction", "f4", "NoUnits", 1, 30) for field in ("Reflectance", "State")),
        *(uniform(f"{gas}ColumnAmount", "f4", "molec./cm^2", 1e15, 5e15) for gas in ("NO2", "SO2")),
        *(uniform(f"EffectiveCloudFractionUV{channel}", "i2", "NoUnits", 0, 1, 0.001) for channel in "12"),
        *(uniform(f"TerrainReflectivityUV{channel}", "i2", "NoUnits", 0.03, 0.1, 0.001) for channel in "12"),
        uniform("RootMeanSquareErrorOfFit", "f4", "NoUnits", 0.002, 0.02),
        uniform("NumberOfIterations", "i1", "NoUnits", 2, 6),
        uniform("DegreesOfFreedomForSignal", "i2", "NoUnits", 5, 7, 0.001),
        uniform("AerosolOpticalThickness", "f4", "NoUnits", 0.05, 0.4),
        uniform("CloudPressure", "i2", "hPa", 300, 950),
        Field("MeasurementQualityFlags", "u1", SCAN, "NoUnits", sampler.rng.choice([0, 0, 16], scans)),
        Field("InstrumentConfigurationId", "u1", SCAN, "NoUnits", 2),
        Field("SmallPixelRadiance", "f4", ("nTimesSmallPixel", "nXtrack"), "photons/(s.nm.cm^2.sr)", sampler.noisy(2e13, 0.1, small)),
        uniform("SmallPixelRadianceVariance", "f4", "(photons/(s.nm.cm^2.sr))^2", 1e24, 8e24),
        Field("SmallPixelRadiancePointer", "i2", (*SCAN, "nSmallPixelPointer"), "NoUnits", pointer),
    ]
    return PackedSwath(name, sizes, geolocation, data)


def _retrieval(column: Array, sampler: synthetic.Sampler) -> list[Field]:
    """One pixel of the first scan has failed."""
    km, failed = _kilometres(_EDGES_HPA), np.zeros(column.shape, bool)
    failed[0, 2] = True
    share = (synthetic.ozone_density((km[:-1] + km[1:]) / 2) + 5e11 * (km[1:] < 12)) * -np.diff(km)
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
        Field("CovarianceMatrix", "i2", _MATRIX, "NoUnits", _triangles(covariance, sampler.rng.uniform(-300, 300, 465)), 0.01),
        Field("APrioriCovarianceMatrix", "i2", _MATRIX, "NoUnits", _triangles(before, np.nan), 0.01),
        Field("StateVectorSpecies", "i1", (*PIXEL, "nStateVectorParam"), "NoUnits", np.where(failed[..., None], np.nan, _STATE)),
        Field("ProcessingQualityFlags", "u2", PIXEL, "NoUnits", np.where(failed, 1 << 15 | 1 << 10, 0)),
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
