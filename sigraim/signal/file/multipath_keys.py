"""The keys of [receiver] and [[threat]], each checked by itself."""

import re
from collections.abc import Callable
from typing import Annotated, Any

from pydantic import Field, PlainValidator, WithJsonSchema

from sigraim.config import units
from sigraim.config.units import NUMBER_OR_TEXT, Duration
from sigraim.config.validation import Section
from sigraim.signal.multipath.receiver import MODULATIONS, Receiver
from sigraim.signal.multipath.threat import Range, Threat

_CHIPS: units.Units = {"chips": 1}
_HERTZ: units.Units = {**units.HERTZ, "MHz": 10**6}
_ONE = {"type": ["number", "string"]}
_TWO = {"type": "array", "items": _ONE, "minItems": 2, "maxItems": 2}
ONE_OR_TWO = WithJsonSchema({"anyOf": [_ONE, _TWO]})


def _letters(name: object) -> str:
    return re.sub(r"[\W_]", "", str(name).lower())


_SIGNALS = {
    _letters(alias): each.name
    for each in MODULATIONS.values()
    for alias in (each.name, *each.aliases)
}


def _signal(value: object) -> str:
    if _letters(value) not in _SIGNALS:
        known = (f"{each.name} ({', '.join(each.aliases)})" for each in MODULATIONS.values())
        raise ValueError(f'"{str(value)[:40]}" is not known. Use {"; ".join(known)}.')
    return _SIGNALS[_letters(value)]


def _range(parse: Callable[[object], Any]) -> PlainValidator:
    def ends(value: object) -> Range:
        both = value if isinstance(value, list) else [value, value]
        if len(both) != 2:
            raise ValueError("a range has two values, such as [0.2, 0.4].")
        return float(parse(both[0])), float(parse(both[1]))

    return PlainValidator(ends)


def _in(allowed: units.Units) -> Callable[[object], Any]:
    return lambda value: units.convert(value, allowed)


def _ratio(value: object) -> float:
    """Of amplitudes: a bare number, or in dB."""
    number, unit = units.parse_quantity(value)
    if unit == "db":
        return float(10 ** (min(float(number), 100) / 20))
    if unit:
        raise units.wrong_unit(unit, ["dB"])
    return float(number)


def _delay(value: object) -> float:
    """A bare 1.5 may be meant as chips, and would then leave out nearly all of the threat."""
    number, unit = units.parse_quantity(value)
    if number and not unit:
        raise ValueError(f'needs its unit, as in "{float(number):g} m".')
    if unit and unit not in map(str.lower, units.METRES):
        raise ValueError(f'the unit "{unit[:20]}" does not fit here. Give the extra path in m.')
    return float(units.convert(value, units.METRES))


class ReceiverTable(Section):
    """One tracking channel, as its data sheet gives it."""

    signal: Annotated[str, PlainValidator(_signal), WithJsonSchema({"type": "string"})] = Field(
        description='bpsk1, boc11, bpsk10, or a name such as "GPS L1 C/A".'
    )
    bandwidth: Annotated[float, units.in_units(_HERTZ), NUMBER_OR_TEXT] = Field(
        description='Of the front end, two-sided, such as "4 MHz".'
    )
    spacing: Annotated[float, units.in_units(_CHIPS), NUMBER_OR_TEXT] = Field(
        description="In chips, from early to late."
    )
    integration: Duration = Field(description='Coherent, such as "20 ms".')
    loop_bandwidth: Annotated[float, units.in_units(units.HERTZ), NUMBER_OR_TEXT] = Field(
        description='Of the first-order code loop, such as "2 Hz".'
    )
    cn0: Annotated[float, units.in_units({"dB-Hz": 1}), NUMBER_OR_TEXT] = Field(
        description='Of the unobstructed signal, such as "45 dB-Hz".'
    )
    flank: Annotated[Range | None, _range(_in(_CHIPS)), WithJsonSchema(_TWO)] = Field(
        None, description="SAM's near and far correlators, in chips to each side."
    )

    def receiver(self) -> Receiver:
        return Receiver(
            self.signal,
            self.bandwidth,
            self.spacing,
            float(self.integration),
            self.loop_bandwidth,
            self.cn0,
            self.flank or MODULATIONS[self.signal].usual_flank,
        )


class ThreatTable(Section):
    """All single rays within these values or ranges."""

    name: str | None = Field(None, max_length=200, description="Its name in results.")
    amplitude: Annotated[Range, _range(_ratio), ONE_OR_TWO] = Field(
        description="Of the ray, over that of the unobstructed signal."
    )
    delay: Annotated[Range, _range(_delay), ONE_OR_TWO] = Field(
        description='The ray\'s extra path, such as ["0 m", "450 m"].'
    )
    phase: Annotated[Range, _range(_in(units.DEGREES)), ONE_OR_TWO] = Field(
        (0.0, 180.0), description="In degrees, against the direct signal. By default, any."
    )
    direct: Annotated[Range, _range(_ratio), ONE_OR_TWO] = Field(
        (1.0, 1.0), description="The amplitude that is left of the direct path: 0 if it is blocked."
    )
    fading: Annotated[float, PlainValidator(units.within(units.HERTZ, 0, 1000)), NUMBER_OR_TEXT] = (
        Field(0.0, description="How fast the phase turns, in Hz. For simulate only.")
    )

    def threat(self, name: str) -> Threat:
        return Threat(name, self.amplitude, self.delay, self.phase, self.direct, self.fading)
