"""What a receiver can report besides the monitored value: of each signal, and of itself."""

from typing import NamedTuple


class Observable(NamedTuple):
    """A named quantity. Values outside `low` to `high` are no measurement.

    Attributes:
        name: Its key in the readers' arrays, and its column in a table.
        label: What to call it in a sentence.
    """

    name: str
    label: str
    unit: str
    low: float
    high: float


PSEUDORANGE = Observable("pseudorange_m", "pseudorange", "m", -1e9, 1e9)
# With RINEX's signs: the phase grows with the range, and the Doppler of an approach is positive.
CARRIER = Observable("carrier_cycles", "carrier phase", "cycles", -1e11, 1e11)
DOPPLER = Observable("doppler_hz", "Doppler", "Hz", -1e6, 1e6)
# 1 if the phase has run unbroken since the signal's previous sample, and 0 if it may have slipped.
CARRIER_LOCK = Observable("carrier_lock", "carrier lock", "", 0, 1)
FREQUENCY = Observable("frequency_hz", "carrier frequency", "Hz", 1e9, 3e9)
ELEVATION = Observable("elevation_deg", "elevation", "deg", -90, 90)
AZIMUTH = Observable("azimuth_deg", "azimuth", "deg", 0, 360)

# The time that the receiver gave for the epoch, believed or not, in seconds of GPS time.
REPORTED_TIME = Observable("gps_time_s", "reported time", "s", 0, 1e10)
LEAP_SECONDS = Observable("leap_seconds", "leap seconds", "s", -256, 256)
LATITUDE = Observable("latitude_deg", "latitude", "deg", -90, 90)
LONGITUDE = Observable("longitude_deg", "longitude", "deg", -180, 180)
HEIGHT = Observable("height_m", "height", "m", -1e5, 1e8)  # Above the ellipsoid.
CLOCK_BIAS = Observable("clock_bias_s", "clock bias", "s", -1e6, 1e6)
# Interference raises the power and the noise, and lowers the gain.
POWER = Observable("power_db", "in-band power", "dB", -300, 300)
AGC = Observable("agc_db", "AGC gain", "dB", -300, 300)
# u-blox gives these two on scales of its own.
AGC_COUNT = Observable("agc_count", "AGC count", "", 0, 65535)
NOISE_LEVEL = Observable("noise_level", "noise level", "", 0, 65535)
# 0 if the receiver sees none, and 1 if it does. A receiver that does not know reports nothing.
JAMMING_FLAG = Observable("jamming_flag", "jamming flag", "", 0, 1)
SPOOFING_FLAG = Observable("spoofing_flag", "spoofing flag", "", 0, 1)

# What a reader makes of a log's stamps: 1 at each epoch, with or without samples; and how much
# later the clock reads after a step that later epochs bore out.
EPOCH = Observable("epoch", "epoch", "", 1, 1)
CLOCK_STEP = Observable("clock_step_s", "clock step", "s", -1e10, 1e10)
OF_TIMELINE = (EPOCH, CLOCK_STEP)

OF_SIGNAL = (PSEUDORANGE, CARRIER, CARRIER_LOCK, DOPPLER, FREQUENCY, ELEVATION, AZIMUTH)
OF_RECEIVER = (
    REPORTED_TIME,
    LEAP_SECONDS,
    LATITUDE,
    LONGITUDE,
    HEIGHT,
    CLOCK_BIAS,
    POWER,
    AGC,
    AGC_COUNT,
    NOISE_LEVEL,
    JAMMING_FLAG,
    SPOOFING_FLAG,
)
OBSERVABLES = {each.name: each for each in (*OF_SIGNAL, *OF_RECEIVER)}
