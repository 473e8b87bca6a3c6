"""Synthetic Level 2 products: nadir and limb states in turn along the day side of an orbit."""

from __future__ import annotations

from collections import defaultdict
from typing import Any

import numpy as np

from atmo2cf.mappings.envisat.definition import Version
from atmo2cf.mappings.sciamachy.level2.data_sets import species_of
from atmo2cf.samples import synthetic
from atmo2cf.samples.encoding import packed_size
from atmo2cf.samples.envisat.product import Sample
from atmo2cf.samples.sciamachy import scenes
from atmo2cf.samples.series import varied
from atmo2cf.schemas.source import Array
from atmo2cf.schemas.wire import spell_time

# Each window's range in nm, and whether it is read out at the state's longest integration time. Small samples have the first two.
_OFFLINE_WINDOWS = {
    "NAD_UV0_O3": (325, 335, False), "NAD_UV1_NO2": (427, 452, True), "NAD_UV3_BRO": (336, 351, False),
    "NAD_UV4_H2CO": (329, 346, False), "NAD_UV5_SO2": (315, 327, False), "NAD_UV6_OCLO": (365, 389, False),
    "NAD_UV7_SO2": (315, 327, False), "NAD_UV8_H2O": (688, 700, False), "NAD_UV9_CHOCHO": (435, 457, False),
    "NAD_IR3_CO": (2324, 2335, True),
}  # fmt: skip
_NEAR_REAL_TIME_WINDOWS = {
    "DOAS_0_O3": (325, 335, False), "BIAS_2_CO": (2360, 2366, True), "DOAS_1_NO2": (425, 450, False),
    "DOAS_1_O3": (425, 450, False), "DOAS_2_BRO": (335, 347, True), "BIAS_2_CH4": (2360, 2366, True),
}  # fmt: skip
_LIMB_WINDOWS = {"LIM_UV0_O3": (520, 590), "LIM_UV1_NO2": (420, 470), "LIM_UV3_BRO": (337, 357)}
_XML = '<?xml version="1.0"?>\n<scia_configuration>\n  <origin>synthetic</origin>\n</scia_configuration>\n'


class _Product:
    """Collects the records of one sample. Data sets that its version lacks are passed over."""

    def __init__(self, version: Version, sampler: synthetic.Sampler, orbits: int) -> None:
        self.version, self.sampler, self.small = version, sampler, not orbits
        self.names = {data_set.name for data_set in version.data_sets}
        self.records: dict[str, list[Array]] = defaultdict(list)
        cycles = scenes.CYCLE_SECONDS * np.arange(varied(19 if orbits else 8))
        self.starts = (synthetic.ORBIT_SECONDS * np.arange(orbits or 1)[:, None] + cycles).ravel()
        self.seconds = self.starts[-1] + scenes.CYCLE_SECONDS

    def chosen(self, windows: dict[str, Any], small_count: int = 2) -> dict[str, Any]:
        return dict([item for item in windows.items() if item[0] in self.names][: small_count if self.small else None])

    def add(self, name: str, values: dict[str, Any]) -> None:
        if name not in self.names:
            return
        record = self.version[name].record
        # Relative errors are given here as fractions, and some versions store percentages.
        for item in record.fields.values():
            if item.name.endswith("_relative_uncertainty") and item.name not in values:
                shape = (len(values["time"]), *(1,) * len(item.dims))
                fraction = self.sampler.rng.uniform(0.01, 0.04, shape) if item.fill is None else np.nan
                values = values | {item.name: fraction * (100 if item.units == "percent" else 1)}
        self.records[name].append(self.sampler.pack(record, len(values["time"]), values | {"record_length": packed_size(record, values)}))

    def add_state(self, state_id: int, duration: float, longest: float, geometry: dict[str, Any], corners: list[Array]) -> None:
        values = {
            "time": geometry["time"][:1],
            "state_id": state_id,
            "duration": duration,
            "longest_integration_time": longest,
            "shortest_integration_time": geometry["integration_time"],
            "geolocation_count": len(geometry["time"]),
            "corner_latitude": corners[0],
            "corner_longitude": corners[1],
        }
        values |= dict.fromkeys((name for data_set in self.version.data_sets[:1] for name in data_set.record.fields if "grade" in name), 1)
        for name in ("SUMMARY_QUALITY", "STATE_GEOLOCATION", "STATES"):
            self.add(name, values)

    def add_nadir_state(self, start: float, windows: dict[str, Any]) -> None:
        # Under a low sun, the slow windows integrate over a whole scan.
        step, longest = (1.0, 5.0) if start % synthetic.ORBIT_SECONDS == 0 else (0.25, 1.0)
        pixels = scenes.nadir_pixels(start, step)
        corners = synthetic.ground_track(start + np.array([0, 0, 1, 1]) * scenes.NADIR_SECONDS, np.array([480, -480, 480, -480]))
        self.add_state(1 if step == 1 else 6, scenes.NADIR_SECONDS, longest, pixels, list(corners))
        for name in ("GEOLOCATION", "GEOLOCATION_NADIR"):
            self.add(name, pixels)
        self.add("CLOUDS_AEROSOL", self._clouds(pixels))
        for name, (*_, slow) in windows.items():
            self.add(name, self._columns(name, scenes.nadir_pixels(start, longest) if slow else pixels))

    def _clouds(self, pixels: dict[str, Any]) -> dict[str, Any]:
        fraction, readouts = scenes.cloud_fraction(pixels["latitude"], pixels["longitude"]), round(32 * pixels["integration_time"])
        return pixels | {
            "cloud_fraction": fraction * (1 if "GEOLOCATION_NADIR" in self.names else 100),
            "pmd_cloud_fraction": 100 * fraction[:, None],
            "pmd_count": readouts,
            "cloudy_pmd_count": np.floor(readouts * fraction),
            "clear_pmd_count": np.floor(readouts * (1 - fraction)),
            "surface_pressure": self.sampler.noisy(1005, 0.005, fraction.shape),
            "cloud_top_height": 1 + 8 * fraction,
            "cloud_top_pressure": synthetic.air_pressure(1 + 8 * fraction),
            "cloud_optical_depth": 5 + 30 * fraction,
            "aerosol_parameter_count": 2,
        }

    def _columns(self, name: str, pixels: dict[str, Any]) -> dict[str, Any]:
        species = species_of(name)
        column = self.sampler.noisy(scenes.column(species, pixels["latitude"], pixels["longitude"]), 0.006 if species == "o3" else 0.1)
        factor = synthetic.air_mass_factor(pixels["solar_zenith_angle"], pixels["viewing_zenith_angle"])
        return pixels | {
            f"{species}_column": column[:, None] if name.startswith("NAD") else column,
            f"{species}_slant_column": column * factor,
            "column_count": 2 if name.startswith("NAD_IR") else 1,
            "air_mass_factor": factor,
            "cloud_air_mass_factor": 1.05 * factor,
            "air_mass_factor_flag": 1,  # for a clear and a cloudy scene
            "linear_parameter_count": 3 if self.small else 11,
            "nonlinear_parameter_count": 2 if self.small else 4,
            "parameter_count": 3 if self.small else 8,
        }

    def add_limb_state(self, start: float, windows: dict[str, Any], level_count: int) -> None:
        heights = np.linspace(10, 46, 5 if self.small else 30)
        points = scenes.tangent_points(start, heights)
        self.add("GEOLOCATION_LIMB", points)
        corners = [points[name][[0, scenes.PROFILES_PER_STATE - 1, -scenes.PROFILES_PER_STATE, -1]] for name in ("latitude", "longitude")]
        self.add_state(30, scenes.LIMB_SECONDS, 1.5, points, corners)
        times = points["time"].reshape(len(heights), -1).T
        head = {"time": times[:, 0], "integration_time": scenes.LIMB_INTEGRATION_SECONDS}
        clouds = {"level_count": len(heights), "altitude": heights, "ratio_count": 3, "cloud_parameter_count": 0}
        self.add("LIM_CLOUDS", head | clouds)
        grid = {"measurement_count": len(heights), "measurement_time": times[:, ::-1], "measurement_tangent_altitude": heights[::-1]}
        grid["measurement_pressure"] = synthetic.air_pressure(heights[::-1])
        grid["measurement_temperature"] = synthetic.air_temperature(heights[::-1])
        for name, (shortest, longest) in windows.items():
            limits = {"measurement_shortest_wavelength": shortest, "measurement_longest_wavelength": longest}
            self.add(name, head | grid | limits | self._profiles(species_of(name), level_count))

    def _profiles(self, species: str, levels: int) -> dict[str, Any]:
        count, km = scenes.PROFILES_PER_STATE, 10 + 40 * np.linspace(1, 0, levels) ** 1.2
        thickness, air, temperature = -1e5 * np.diff(km, prepend=55), synthetic.air_density(km), synthetic.air_temperature(km)
        apriori = scenes.density(species, km)
        density = self.sampler.noisy(apriori, 0.04, (count, levels))
        elements, iterations = levels + 1, int(self.sampler.rng.integers(2, 6))
        kernel = self.sampler.noisy(0.7 * np.exp(-(np.subtract.outer(km, km - 1) ** 2) / 12), 0.02, (count, levels, levels))
        parts = (np.ones(2 + elements), density, apriori, 1 / (air * thickness), 1 / thickness, kernel.reshape(count, -1))
        diagnostics = np.hstack([np.broadcast_to(part, (count, part.shape[-1])) for part in parts])
        return {
            "method": "O", "reference_pressure_source": "C", "level_count": levels, "species_count": 1, "closure_parameter_count": 0,
            "other_parameter_count": 1, "scaled_species_count": 1, "state_element_count": elements, "iteration_count": iterations,
            "correlation_count": elements * (elements + 1) // 2, "residual_count": elements * iterations,
            "altitude": km, "temperature": temperature, "pressure": synthetic.air_pressure(km),
            f"{species}_mixing_ratio": (density / air)[..., None], f"{species}_partial_column": (density * thickness)[..., None],
            "scaled_species_mixing_ratio": 4e-9, "scaled_species_partial_column": (4e-9 * air * thickness)[:, None],
            "diagnostic_count": diagnostics.shape[1], "further_diagnostics": diagnostics,
        }  # fmt: skip

    def header(self) -> list[str]:
        """The lines with which the specific header of every Level 2 product begins."""
        ends = {"START": 0.0, "STOP": self.seconds}
        lines = ["STRIPLINE_CONTINUITY_INDICATOR=+000", "SLICE_POSITION=+001", "NUM_SLICES=+001"]
        lines += [f'{end}_TIME="{spell_time(int(synthetic.seconds_to_times(seconds)))}"' for end, seconds in ends.items()]
        for end, seconds in ends.items():
            latitude, longitude = (round(1e6 * float(degrees)) for degrees in synthetic.ground_track(seconds))
            lines += [f"{end}_LAT={latitude:+011d}<10-6degN>", f"{end}_LONG={longitude:+011d}<10-6degE>"]
        return lines


def _range(window: Any) -> str:
    return f"{window[0]:4d}-{window[1]:4d}"


def offline(version: Version, sampler: synthetic.Sampler, orbits: int) -> Sample:
    product = _Product(version, sampler, orbits)
    nadir, limb = product.chosen(_OFFLINE_WINDOWS), product.chosen(_LIMB_WINDOWS, 1)
    for number, start in enumerate(product.starts):
        product.add_nadir_state(start, nadir)
        product.add_limb_state(start + scenes.NADIR_SECONDS + 3, limb, (27 if orbits else 12) - number % 2)
    product.records["STATIC_PARAM"] = [np.frombuffer(_XML.encode(), np.uint8)[None]]
    lines = [*product.header(), " " * 50 if version.number < 2 else f'DECONT="{"NNNNNNNN":41}"']
    lines += ['DB_SERVER_VER="00.00"', 'FITTING_ERROR_SUM="GOOD"']
    for title, prefixes, used in (("NADIR", ("NAD", "LNM"), nadir), ("LIMB", ("LIM",), limb), ("OCCL", ("OCC",), {})):
        lines.append(f"NO_OF_{title}_FITTING_WINDOWS={len(used):+04d}")
        names = [d.name for d in version.data_sets if d.name[:3] in prefixes and d.name[4:6] in ("UV", "IR", "PT")]
        if version.number == 0 and names[0].endswith("PTH"):
            names = [*names[1:], f"{prefixes[0]}_IR5"]
        for name in names:
            entry = f"{_range(used[name])} {name[8:]}" if name in used else "EMPTY"
            lines.append(f'{name[:3]}_FIT_WINDOW_{name[4:7]}="{entry:30}"')
    return Sample(product.records, product.seconds, [*lines, " " * 64])


def near_real_time(version: Version, sampler: synthetic.Sampler, orbits: int) -> Sample:
    product = _Product(version, sampler, orbits)
    windows = product.chosen(_NEAR_REAL_TIME_WINDOWS)
    for start in product.starts:
        product.add_nadir_state(start, windows)
    lines = [*product.header(), " " * 50, 'FITTING_ERROR_SUM="GOOD"']
    for method, count, width in (("DOAS", 7, 9), ("BIAS", 4, 44)):
        ranges = {int(name[5]): _range(window) for name, window in windows.items() if name.startswith(method)}
        lines.append(f"NO_OF_{method}_FITTING_WINDOWS={len(ranges):+04d}")
        lines += [f'{method}_FITTING_WINDOW_{i}="{ranges.get(i, ""):{width}}"' for i in range(count)]
    for method, digits in (("DOAS", 2), ("BIAS", 1)):
        gases = [d.name[5:] if d.name in windows else "" for d in version.data_sets if d.name.startswith(method)]
        lines.append(f"NO_OF_{method}_MOLECULES={sum(map(bool, gases)):+04d}")
        lines += [f'{method}_MOLECULE_{i:0{digits}d}="{gas:8}"' for i, gas in enumerate(gases)]
    return Sample(product.records, product.seconds, lines)


def meteo(version: Version, sampler: synthetic.Sampler, orbits: int) -> Sample:
    product, window = _Product(version, sampler, orbits), _NEAR_REAL_TIME_WINDOWS["DOAS_0_O3"]
    for start in product.starts:
        product.add_nadir_state(start, {"O3_VERTICAL_COLUMN": window})
    lines = [*product.header(), " " * 50, 'FITTING_ERROR_SUM="GOOD"', f'DOAS_FITTING_WINDOW_0="{_range(window)}"']
    return Sample(product.records, product.seconds, lines)
