"""Synthetic Level 1b and Level 1c products."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np

from atmo2cf.mappings.envisat.definition import Version
from atmo2cf.mappings.sciamachy import calibration
from atmo2cf.mappings.sciamachy.level1.corrections import Codes, channel_codes
from atmo2cf.samples import synthetic
from atmo2cf.samples.encoding import packed_size
from atmo2cf.samples.envisat.product import Sample
from atmo2cf.samples.sciamachy import counts, timeline
from atmo2cf.samples.sciamachy.calibration import calibration_records
from atmo2cf.samples.sciamachy.instrument import WAVELENGTHS
from atmo2cf.samples.sciamachy.timeline import ClusterPlan, StatePlan
from atmo2cf.schemas.fields import Record
from atmo2cf.schemas.sciamachy import packets
from atmo2cf.schemas.sciamachy.calibration import CHANNELS, PIXELS, PMDS
from atmo2cf.schemas.sciamachy.level1 import level1b, level1c
from atmo2cf.schemas.sciamachy.level1.states import INSTRUMENT_PARAMETERS, MAX_CLUSTERS, MODES, PARAMETERS_SIZE, TICK
from atmo2cf.schemas.source import Array


def level1b_sample(version: Version, sampler: synthetic.Sampler, orbits: int) -> Sample:
    """Only the latest version's small sample has all the calibration data, which take 2 MB."""
    sample = level1b_measurements(timeline.timeline(orbits), sampler, decontamination=version.number > 0)
    data_sets = (*calibration.INPUTS, *calibration.NEWLY_MEASURED) if orbits or version.number else ()
    count = 3000 * orbits or 2
    pulses = {"broadcast_counter": np.arange(200) * 2 // 5}  # 16 of them in 40 readouts
    packet_records = {
        "PMD_PACKETS": [sampler.pack(level1b.PMD_PACKET, count, _packet_values(packets.PMD, packets.PMD_SYNC, count) | pulses)],
        "AUXILIARY_PACKETS": [
            sampler.pack(level1b.AUXILIARY_PACKET, count, _packet_values(packets.AUXILIARY, packets.SCANNER_SYNC, count))
        ],
    }
    sample.records = {**calibration_records(data_sets, sampler, orbits), **sample.records, **packet_records}
    return sample


def level1b_measurements(states: Sequence[StatePlan], sampler: synthetic.Sampler, *, decontamination: bool = True) -> Sample:
    """These states, their measurements and the basis wavelengths."""
    runs = [_level1b_state(state, channel_codes(is_later=decontamination), sampler) for state in states]
    records = {
        mode.upper(): [run for state, run in zip(states, runs, strict=True) if state.mode == mode and len(run)] for mode in MODES.values()
    }
    return _product(states, [run.shape[1] for run in runs], records, sampler, decontamination)


def _product(
    states: Sequence[StatePlan], lengths: Sequence[int], records: dict[str, list[Array]], sampler: synthetic.Sampler, decontamination: bool
) -> Sample:
    records = records | timeline.state_records(states, lengths, sampler) | calibration_records(calibration.SPECTRAL[:1], sampler, 0)
    records["INSTRUMENT_PARAMS"] = [sampler.pack(INSTRUMENT_PARAMETERS, 1, timeline.instrument_parameters(), data_set_size=PARAMETERS_SIZE)]
    return Sample(records, states[-1].start + 70, timeline.specific_header(states, decontamination=decontamination))


def _packet_values(kind: int, sync_word: int, count: int) -> dict[str, Any]:
    return {
        "sequence_control_word": 0xC000 + np.arange(count) % 0x4000,
        "state_word": 0x0107,
        "packet_kind_word": kind << 12 | 1,
        "sync_word": sync_word,
    }


def _polarisation(shape: tuple[int, ...], sampler: synthetic.Sampler) -> dict[str, Any]:
    has_u = np.arange(12) < 7  # the overlaps of the channels give only Q
    q = sampler.noisy(-0.2, 0.3, (*shape, 12))
    return {
        "stored_q": q,
        "gdf_parameter": counts.gdf_parameters(q[..., :1]),
        "stored_u": sampler.noisy(0.1, 0.3, (*shape, 12)) * has_u,
        "u_uncertainty": np.where(has_u, 0.01, np.nan),
        "point_wavelength": [300, 350, 490, 650, 850, 1550, 2350, 312, 395, 605, 790, 1020, 850],
    }


def _level1b_state(state: StatePlan, codes: Codes, sampler: synthetic.Sampler) -> Array:
    count, longest, shortest = state.record_count, state.intervals[0], state.intervals[-1]
    if not count:
        return np.zeros((0, 0), np.uint8)
    factors = sampler.rng.integers(1, 12, (count, CHANNELS))
    geometry = timeline.geometry(state, shortest)
    scene = counts.Scene(state, geometry)
    clusters = np.hstack([_level1b_cluster(scene, cluster, codes, factors, sampler) for cluster in state.clusters])
    given = {
        "geolocation_count": longest // shortest,
        "pmd_readout_count": 2 * longest,
        "polarisation_count": sum(longest // ticks for ticks in state.intervals),
        "cluster_count": len(state.clusters),
        "cluster_bytes": clusters.shape[1],
    }
    record = level1b.MEASUREMENTS[state.mode]
    values = {
        **geometry,
        **counts.polarisation(state),
        **dict.fromkeys(level1b.FLAGS, 0),
        "time": synthetic.seconds_to_times(state.starts(longest)[:, 0]),
        "record_length": packed_size(record, {}, **given),
        "straylight_scale_factor": factors,
        "state_word": state.identity["measurement_category"] << 8 | state.identity["state_id"],
        "packet_kind_word": packets.DETECTOR << 12 | 1,
        "broadcast_counter": (state.starts(shortest) - state.start) / TICK + shortest,
        "pmd_signal": counts.pmd_signals(state, sampler),
    }
    records = sampler.pack(record, count, values, **given)
    records[:, -clusters.shape[1] :] = clusters
    return records


def _level1b_cluster(scene: counts.Scene, cluster: ClusterPlan, codes: Codes, factors: Array, sampler: synthetic.Sampler) -> Array:
    samples = scene.samples(cluster, codes[cluster.channel], factors[:, cluster.channel - 1], sampler)
    values = {name: value.reshape(-1, cluster.pixel_count) for name, value in samples.items()}
    record = level1b.readout_record(cluster.pixel_count, coadded=cluster.coadded)
    return sampler.pack(record, len(values["signal"]), values).reshape(len(factors), -1)


def level1c_sample(version: Version, sampler: synthetic.Sampler, orbits: int) -> Sample:
    sample = level1c_measurements(timeline.timeline(orbits), sampler)
    sample.records = {**calibration_records(calibration.SUN_REFERENCE, sampler, orbits), **sample.records}
    return sample


def level1c_measurements(
    states: Sequence[StatePlan], sampler: synthetic.Sampler, left_out: Sequence[int] = (), *, paired: bool = True
) -> Sample:
    """The states at the places `left_out` stay in the table, as those that a filter rejects do.

    Polarisation values have a geolocation each if `paired`, as nadc_tools writes them, and otherwise those of the shortest interval.
    """
    records: dict[str, list[Array]] = defaultdict(list)
    for state in (state for index, state in enumerate(states) if state.record_count and index not in left_out):
        name = state.mode.upper()
        geometries = {ticks: timeline.geometry(state, ticks) for ticks in state.intervals}
        records[name] += [_level1c_cluster(state, cluster, geometries[cluster.ticks], sampler) for cluster in state.clusters]
        if state.mode != "monitoring":
            records[f"{name}_PMD"].append(_level1c_pmd(state, sampler))
            records[f"{name}_FRAC_POL"].append(_level1c_polarisation(state, sampler, paired))
    options: dict[str, Any] = {name: -1 for name in level1c.CALIBRATION_OPTIONS.fields if name.endswith(("_applied", "_written"))}
    for mode in MODES.values():
        count = max((len(state.clusters) for state in states if state.mode == mode), default=0)
        options |= {f"{mode}_cluster_count": count, f"{mode}_cluster_chosen": np.where(np.arange(MAX_CLUSTERS) < count, -1, 0)}
    records["CAL_OPTIONS"] = [sampler.pack(level1c.CALIBRATION_OPTIONS, 1, options | {"sun_reference_copied": -1})]
    return _product(states, [0] * len(states), records, sampler, False)


def _level1c_record(
    record: Record, state: StatePlan, parts: Sequence[dict[str, Array]], values: dict[str, Any], sampler: synthetic.Sampler
) -> Array:
    """With the geolocations of each of these results of `timeline.geometry` in turn."""
    geometry = {name: np.concatenate([part[name].reshape(-1, *part[name].shape[2:]) for part in parts]) for name in parts[0]}
    values = {**state.identity, **geometry, "geolocation_count": len(geometry["solar_zenith_angle"]), **values}
    return sampler.pack(record, 1, values | {"record_length": packed_size(record, values)})


def _level1c_cluster(state: StatePlan, cluster: ClusterPlan, geometry: dict[str, Array], sampler: synthetic.Sampler) -> Array:
    radiance = timeline.radiance(state, cluster).reshape(-1, cluster.pixel_count)
    values = {
        "cluster_id": cluster.number,
        "readout_count": len(radiance),
        "pixel_count": cluster.pixel_count,
        "quantity": level1c.RADIANCE,
        "record_pixel_id": PIXELS * (cluster.channel - 1) + cluster.pixels,
        "record_wavelength": WAVELENGTHS[cluster.channel - 1, cluster.pixels] + 0.01 * state.identity["orbit_phase"],
        "record_wavelength_uncertainty": 0.002,
        "values": sampler.noisy(radiance, 0.003),
        "values_uncertainty": 0.003 * radiance,
    }
    return _level1c_record(level1c.CLUSTERS[state.mode], state, [geometry], values, sampler)


def _level1c_pmd(state: StatePlan, sampler: synthetic.Sampler) -> Array:
    count = state.starts(0.5).size
    values = {"value_count": PMDS * count, "pmd_signal": counts.pmd_signals(state, sampler).reshape(count, PMDS)}
    return _level1c_record(level1c.pmd_record(state.mode), state, [timeline.geometry(state, 0.5)], values, sampler)


def _level1c_polarisation(state: StatePlan, sampler: synthetic.Sampler, paired: bool) -> Array:
    sizes = [state.starts(ticks).size for ticks in state.intervals]
    values = {
        **_polarisation((sum(sizes),), sampler),
        "readout_count": sum(sizes),
        "interval_count": len(sizes),
        "readout_interval": TICK * timeline.padded(state.intervals),
        "repetition_factor": timeline.padded(sizes),
    }
    parts = [timeline.geometry(state, ticks) for ticks in (state.intervals if paired else state.intervals[-1:])]
    return _level1c_record(level1c.polarisation_record(state.mode), state, parts, values, sampler)
