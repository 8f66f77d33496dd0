"""Which signals share a piece of spectrum, and so meet the same interference."""

OTHER_BAND = "other"
BANDS = ("L1", "L2", "L5", "E5b", "E5", "L6", "S", OTHER_BAND)

# By the digit of a RINEX 3 signal code.
_BAND_OF_DIGIT = {"1": "L1", "2": "L2", "5": "L5", "7": "E5b", "8": "E5", "6": "L6", "9": "S"}
_EXCEPTIONS = {
    ("C", "2"): "L1",  # B1I, 1561 MHz
    ("R", "4"): "L1",  # G1a, 1601 MHz
    ("R", "6"): "L2",  # G2a, 1248 MHz
    ("R", "3"): "E5b",  # G3, 1202 MHz
}


def system_of(satellite: str) -> str:
    """The letter of a name such as "G07", or "" for any other kind of name."""
    return satellite[0] if satellite[1:].isdigit() else ""


def band_of(satellite: str, signal: str) -> str:
    """One of `BANDS`, for names such as "G07" and "1C". `OTHER_BAND` if they do not tell."""
    system, digit = system_of(satellite), signal[:1]
    is_code = len(signal) == 1 or (len(signal) == 2 and signal[1].isalpha())
    if not is_code:
        return OTHER_BAND
    return _EXCEPTIONS.get((system, digit)) or _BAND_OF_DIGIT.get(digit, OTHER_BAND)
