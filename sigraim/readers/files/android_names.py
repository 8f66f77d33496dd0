"""The satellite and signal of an Android measurement."""

from sigraim.gnss.numbering import (
    ANDROID_SYSTEMS,
    PRIMARY_SIGNAL,
    qzss_extra_signal,
    satellite_name,
)

_GLONASS_SLOTS = 32  # From 93 on, Svid is the frequency channel of a satellite in an unknown slot.
_MAX_OFF_CENTRE_MHZ = 8  # GLONASS spreads its channels over that much, and B1I is 14 from B1C.
# For each system, the centre of each band in MHz, and the signal that phones usually track there.
_SIGNALS = {
    "G": {1575.42: "1C", 1227.6: "2L", 1176.45: "5Q"},
    "R": {1602.0: "1C", 1246.0: "2C", 1202.025: "3Q"},
    "E": {1575.42: "1C", 1278.75: "6C", 1207.14: "7Q", 1191.795: "8Q", 1176.45: "5Q"},
    "C": {
        1575.42: "1P",
        1561.098: "2I",
        1268.52: "6I",
        1207.14: "7I",
        1191.795: "8P",
        1176.45: "5P",
    },
    "J": {1575.42: "1C", 1278.75: "6S", 1227.6: "2L", 1176.45: "5Q"},
    "I": {1575.42: "1C", 1176.45: "5A", 2492.028: "9A"},
    "S": {1575.42: "1C", 1176.45: "5I"},
}


def name(constellation: int, svid: int, carrier_hz: float, code: str) -> tuple[str, str] | None:
    """None for an unknown satellite. A carrier that the system lacks is named as in "1561MHz".

    `carrier_hz` is 0 where the log has none, and `code` is CodeType, a letter where it is known.
    """
    system = ANDROID_SYSTEMS.get(constellation, "")
    extra = qzss_extra_signal(svid) if system == "J" else None
    satellite = extra[0] if extra else satellite_name(system, svid)
    if satellite is None or (system == "R" and svid > _GLONASS_SLOTS):
        return None
    signal = PRIMARY_SIGNAL[system]
    if carrier_hz > 0:
        carrier_mhz = carrier_hz / 1e6
        centre_mhz = min(_SIGNALS[system], key=lambda centre: abs(centre - carrier_mhz))
        if abs(centre_mhz - carrier_mhz) > _MAX_OFF_CENTRE_MHZ:
            return satellite, f"{carrier_mhz:.0f}MHz"
        signal = _SIGNALS[system][centre_mhz]
    if extra:  # The PRN tells the signal. L5S shares the PRNs of L1S.
        return satellite, extra[1] if signal[0] == "1" else signal[0] + "P"
    if len(code) == 1 and code.isascii() and code.isalpha():
        return satellite, signal[0] + code.upper()
    return satellite, signal
