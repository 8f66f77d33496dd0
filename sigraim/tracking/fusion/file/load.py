"""From a locate file to the plain objects that the fusion library runs on."""

from __future__ import annotations

import os
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from sigraim.config.document import Document, Location
from sigraim.config.validation import reject, validate
from sigraim.errors import suggest
from sigraim.tracking.fusion import (
    Frame,
    Motion,
    Network,
    Scenario,
    Sensor,
    Settings,
    Vehicle,
)
from sigraim.tracking.fusion.file.bearings import MOST_OBSERVATIONS, read_bearings
from sigraim.tracking.fusion.file.keys import MOST_VEHICLES, LocateFile
from sigraim.tracking.fusion.job import LocateJob
from sigraim.tracking.fusion.tracker import MOST_SOURCES

_MOST_SIMULATED_SIGHTLINES = 50 * MOST_OBSERVATIONS

Fault = tuple[Location, str]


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
    names, notes = file.vehicle_names, list[str]()
    if observations is None:
        observed = _scenario(file, settings.motion)
    else:
        observed, notes = read_bearings(observations, names)
        names = names or list(dict.fromkeys(frame.vehicle for frame in observed))
    _refuse(document, _fleet_faults(file, names))
    # Sources that wander have left the positions that the file gives.
    known = file.sources.positions and not (file.simulation and file.simulation.moving_sources)
    truth_m = np.array(file.sources.positions) if known else None
    network = _network(file)
    return LocateJob(document.path, file.name, settings, network, names, observed, truth_m, notes)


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
    frames = file.simulation.duration * file.simulation.rate * len(file.vehicle)
    if frames > MOST_OBSERVATIONS or frames * len(file.sources.positions) > (
        _MOST_SIMULATED_SIGHTLINES
    ):
        yield (
            ("simulation", "duration"),
            f"gives {frames:,.0f} frames. The limits are {MOST_OBSERVATIONS:,} frames, and "
            f"{_MOST_SIMULATED_SIGHTLINES:,} frames times sources.",
        )


def _fleet_faults(file: LocateFile, names: list[str]) -> Iterator[Fault]:
    if len(file.sources.positions) > MOST_SOURCES:
        yield ("sources", "positions"), f"more than the limit of {MOST_SOURCES} sources."
    if len(names) > MOST_VEHICLES:
        yield ("vehicle",), f"{len(names):,} vehicles are more than the limit of {MOST_VEHICLES}."
        return
    for index, name in enumerate(names):
        if name.casefold() in map(str.casefold, names[:index]):
            yield ("vehicle", index, "name"), f'two vehicles are named "{name[:40]}".'
    for link in () if isinstance(file.network.links, str) else file.network.links:
        for name in link:
            if name not in names:
                yield ("network", "links"), f'no vehicle is "{name[:40]}". {suggest(name, names)}'
        if link[0] == link[1]:
            yield ("network", "links"), f'"{link[0][:40]}" is linked to itself.'


def _settings(file: LocateFile) -> Settings:
    sensor, sources, options = file.sensor, file.sources, file.filter
    return Settings(
        Sensor(sensor.noise, sensor.elevation_noise or sensor.noise, sensor.cutoff),
        Motion(sources.speed, sources.vertical_speed, sources.correlation_time),
        options.particles,
        options.components,
        options.weights,
        options.confirm,
        options.confirm_ray,
        options.drop_after,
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
        [Vehicle(name, v.waypoints, v.height, v.speed, v.pitch) for name, v in named],
        np.array(file.sources.positions),
        simulation.duration,
        simulation.rate,
        simulation.field_of_view,
        simulation.detection,
        motion if simulation.moving_sources else None,
    )
