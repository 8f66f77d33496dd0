"""Writes the made-up log and navigation file of the example logs/city.

Run it as `python -m scripts.city_log`.
"""

import gzip

from tests.helpers import CONFIGS
from tests.screening import city

if __name__ == "__main__":
    for name, text in (("city.obs.gz", city.observations()[0]), ("city.nav.gz", city.navigation())):
        (CONFIGS / "logs" / name).write_bytes(gzip.compress(text.encode(), mtime=0))
