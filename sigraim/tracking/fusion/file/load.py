"""From a locate file to the plain objects that the fusion library runs on."""

import os
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from sigraim.config.document import Document
from sigraim.config.validation import Fault, reject, validate
from sigraim.errors import suggest
from sigraim.notices import Notice
from sigraim.tracking.fusion import (
    Frame,
    Ground,
    Motion,
    Network,
    Scenario,
    Sensor,
    Settings,
    Vehicle,
    warnings,
)
from sigraim.tracking.fusion.file.bearings import MAX_OBSERVATIONS, read_bearings
from sigraim.tracking.fusion.file.keys import MAX_VEHICLES, LocateFile
from sigraim.tracking.fusion.job import LocateJob
from sigraim.tracking.fusion.sensor import MAX_TILT_DEG
from sigraim.tracking.fusion.tracker import MAX_SOURCES

# A sightline is one source in one frame.
_MAX_SIMULATED_SIGHTLINES = 50 * MAX_OBSERVATIONS


def build_job(document: Document, observations: str | os.PathLike[str] | None = None) -> LocateJob:
    """`observations` names a CSV to use in place of the file's own input."""
    document.require_kind("locate")
    file = validate(document, LocateFile)
    if observations is None and file.observations is not None:
        if file.simulation:
            raise document.error(("observations",), "give either this or [simulation], not both.")
        observations = Path(document.path).parent / file.observations.replace("\\", "/")
    if observations is None:
        _refuse(document, _scenario_faults(file))
    settings = _settings(file)
    observed: Scenario | Sequence[Frame]
    names = file.vehicle_names
    notes: list[Notice] = []
    if observations is None:
        observed = _scenario(file, settings.motion)
    else:
        observed, notes = read_bearings(observations, names, file.sensor.elevation)
        notes += (note.about(document.path) for note in _recorded_notes(file, observed))
        names = names or list(dict.fromkeys(frame.vehicle for frame in observed))
    _refuse(document, _fleet_faults(file, names))
    # Sources that wander have left the positions that the file gives.
    known = file.sources.positions and not (file.simulation and file.simulation.moving_sources)
    truth_m = np.array(file.sources.positions) if known else None
    network = _network(file)
    return LocateJob(document.path, file.name, settings, network, names, observed, truth_m, notes)


def _recorded_notes(file: LocateFile, frames: Sequence[Frame]) -> Iterator[Notice]:
    if file.simulation:
        yield warnings.UNUSED_SIMULATION
    if count := sum(frame.without_elevation for frame in frames):
        yield warnings.assumed_height(count, file.sources.height, file.sources.height_std)


def _refuse(document: Document, faults: Iterator[Fault]) -> None:
    if found := list(faults):
        raise reject(document, found)


def _scenario_faults(file: LocateFile) -> Iterator[Fault]:
    if not file.simulation:
        yield ("simulation",), 'is missing. Add it, or name a CSV with observations = "FILE".'
        return
    if not file.sources.positions:
        yield ("sources", "positions"), "a simulation needs at least one source."
    if not file.vehicle:
        yield ("vehicle",), "a simulation needs at least one [[vehicle]]."
    for index, vehicle in enumerate(file.vehicle):
        if not vehicle.waypoints:
            yield ("vehicle", index, "waypoints"), "is missing. Give at least one [east, north]."
        elif len(set(vehicle.waypoints)) > 1 and "speed" not in vehicle.model_fields_set:
            yield ("vehicle", index, "speed"), "is missing. A route needs a speed."
        if not file.sensor.elevation and abs(vehicle.pitch) >= MAX_TILT_DEG:
            message = f"without elevations, a sensor must be within {MAX_TILT_DEG} deg of level."
            yield ("vehicle", index, "pitch"), message
    frames = file.simulation.duration * file.simulation.rate * len(file.vehicle)
    sightlines = frames * len(file.sources.positions)
    if frames > MAX_OBSERVATIONS or sightlines > _MAX_SIMULATED_SIGHTLINES:
        yield (
            ("simulation", "duration"),
            f"gives {frames:,.0f} frames. The limits are {MAX_OBSERVATIONS:,} frames, and "
            f"{_MAX_SIMULATED_SIGHTLINES:,} frames times sources.",
        )


def _fleet_faults(file: LocateFile, names: list[str]) -> Iterator[Fault]:
    if len(file.sources.positions) > MAX_SOURCES:
        yield ("sources", "positions"), f"more than the limit of {MAX_SOURCES} sources."
    if len(names) > MAX_VEHICLES:
        yield ("vehicle",), f"{len(names):,} vehicles are more than the limit of {MAX_VEHICLES}."
        return
    for index, name in enumerate(names):
        if name.casefold() in map(str.casefold, names[:index]):
            yield ("vehicle", index, "name"), f'two vehicles are named "{name[:40]}".'
    if isinstance(file.network.links, str):
        return
    for first, second in file.network.links:
        for name in (first, second):
            if name not in names:
                yield ("network", "links"), f'no vehicle is "{name[:40]}". {suggest(name, names)}'
        if first == second:
            yield ("network", "links"), f'"{first[:40]}" is linked to itself.'


def _settings(file: LocateFile) -> Settings:
    sensor, sources, options = file.sensor, file.sources, file.filter
    return Settings(
        sensor=Sensor(
            sensor.noise, sensor.elevation_noise or sensor.noise, sensor.cutoff, sensor.elevation
        ),
        motion=Motion(sources.speed, sources.vertical_speed, sources.correlation_time),
        particles=options.particles,
        components=options.components,
        weighting=options.weights,
        confirm=options.confirm,
        confirm_ray=options.confirm_ray,
        drop_after_s=options.drop_after,
        ground=Ground(sources.height, sources.height_std),
    )


def _network(file: LocateFile) -> Network:
    named = zip(file.vehicle_names, file.vehicle, strict=True)
    failures = {name: vehicle.fails_at for name, vehicle in named if vehicle.fails_at is not None}
    radio = file.network
    return Network(radio.links, radio.period, radio.loss, radio.repeat, radio.delay, failures)


def _scenario(file: LocateFile, motion: Motion) -> Scenario:
    simulation = file.simulation
    assert simulation is not None
    named = zip(file.vehicle_names, file.vehicle, strict=True)
    return Scenario(
        vehicles=[
            Vehicle(name, vehicle.waypoints, vehicle.height, vehicle.speed, vehicle.pitch)
            for name, vehicle in named
        ],
        sources_m=np.array(file.sources.positions),
        duration_s=simulation.duration,
        rate_hz=simulation.rate,
        field_of_view_deg=simulation.field_of_view,
        detection=simulation.detection,
        motion=motion if simulation.moving_sources else None,
    )
