"""Writes configs/logs/jamming.nmea.gz, the made-up log that the README and the docs try.

It has 20 minutes of GPS and Galileo L1 at 1 Hz. A jammer takes 8 dB off every signal for 90 s.
"""

import functools
import gzip
import operator
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
from scipy.signal import lfilter

PATH = Path(__file__).resolve().parents[1] / "configs" / "logs" / "jamming.nmea.gz"
START = datetime(2025, 3, 5, 12)
EPOCHS = 1200
JAMMED = slice(960, 1050)
JAMMING_DB = 8
NOISE_DB = 0.4
LAG_1_CORRELATION = 0.6
# By talker: the signal's id, and the satellites' numbers.
SYSTEMS = {"GP": (1, (2, 5, 11, 13, 18, 20, 25, 29)), "GA": (7, (3, 8, 15, 24, 26, 31))}


def sentence(body: str) -> str:
    return f"${body}*{functools.reduce(operator.xor, body.encode()):02X}\r\n"


def satellite_fields(number: int, random: np.random.Generator) -> list[str]:
    """One satellite's four fields of GSV, at each epoch."""
    elevation_deg, azimuth_deg = random.integers(20, 80), random.integers(360)
    white = random.normal(0, NOISE_DB * np.sqrt(1 - LAG_1_CORRELATION**2), EPOCHS)
    cn0_dbhz = 38 + 10 * np.sin(np.radians(elevation_deg))
    cn0_dbhz += np.linspace(0, random.uniform(-1, 1), EPOCHS)
    cn0_dbhz += lfilter([1], [1, -LAG_1_CORRELATION], white)
    cn0_dbhz[JAMMED] -= JAMMING_DB
    return [f"{number:02d},{elevation_deg},{azimuth_deg:03d},{level:.0f}" for level in cn0_dbhz]


def main() -> None:
    random = np.random.default_rng(0)
    skies = {
        talker: [satellite_fields(number, random) for number in numbers]
        for talker, (_, numbers) in SYSTEMS.items()
    }
    bodies = []
    for epoch in range(EPOCHS):
        time = START + timedelta(seconds=epoch)
        bodies.append(f"GNRMC,{time:%H%M%S}.00,A,4800.000,N,00400.000,E,0.0,,{time:%d%m%y},,,A,V")
        for talker, sky in skies.items():
            pages = [sky[first : first + 4] for first in range(0, len(sky), 4)]
            for number, page in enumerate(pages, start=1):
                fields = ",".join(satellite[epoch] for satellite in page)
                heading = f"{talker}GSV,{len(pages)},{number},{len(sky):02d}"
                bodies.append(f"{heading},{fields},{SYSTEMS[talker][0]}")
    PATH.write_bytes(gzip.compress("".join(map(sentence, bodies)).encode(), mtime=0))


if __name__ == "__main__":
    main()
