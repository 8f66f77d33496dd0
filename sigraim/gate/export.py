"""`check --export`: the detectors of a file that passed, as three files for the firmware."""

import hashlib
import json
from collections.abc import Mapping
from pathlib import Path

from sigraim._version import __version__
from sigraim.config.document import Document
from sigraim.errors import InputError, in_file
from sigraim.files import check_folder, write_folder
from sigraim.gate import warnings
from sigraim.gate.entry import GateOutcome
from sigraim.notices import Notice, warnings_in
from sigraim.signal.assess import assess
from sigraim.signal.file.load import requirement_of
from sigraim.signal.firmware.package import Firmware, check_exportable, firmware_of
from sigraim.signal.show.c_header import c_header
from sigraim.signal.show.firmware import firmware_fields, vector_lines

FORMAT_VERSION = 1
NAMES = ("detectors.json", "detectors.h", "vectors.csv")


def check_export_path(folder: Path, force: bool) -> None:
    """Refuse it now, and not after the check."""
    check_folder(folder, NAMES, force)


def export(outcome: GateOutcome, overrides: Mapping[str, str], folder: Path, force: bool) -> Notice:
    """Write the files, or else none. The result says which, and why."""
    if outcome.status == "error":
        return warnings.NOT_EXPORTED
    entries = [entry for entry in outcome.entries if not entry.skipped]
    if len(entries) != 1:
        raise InputError(f"takes one signal file, and {len(entries)} were judged.", key="--export")
    entry, document = entries[0], entries[0].document
    assert document
    if entry.kind != "signal":
        message = "a position file has no constants to export: its thresholds follow the geometry."
        raise InputError(message, path=entry.path)
    requirement = requirement_of(document).using(**overrides)
    with in_file(entry.path):
        check_exportable(requirement)
    if not entry.available or (outcome.strict and warnings_in(outcome.all_warnings)):
        return warnings.NOT_EXPORTED
    firmware = firmware_of(assess(requirement, outcome.seed), outcome.seed)
    if not firmware:
        return warnings.LOST_IN_ROUNDING
    write_folder(folder, _contents(firmware, document, outcome), force)
    return warnings.exported(str(folder), in_float=firmware.precision == "float")


def _contents(firmware: Firmware, document: Document, outcome: GateOutcome) -> dict[str, str]:
    fields = {
        "format_version": FORMAT_VERSION,
        "version": __version__,
        "id": document.id,
        "inputs": [
            {"path": each.path, "sha256": hashlib.sha256(each.raw).hexdigest()}
            for each in document.chain
        ],
        "seed": outcome.seed if firmware.requirement.method == "exact" else None,
        "warnings": [each for entry in outcome.entries for each in entry.warnings],
        **firmware_fields(firmware),
    }
    texts = json.dumps(fields, indent=2, allow_nan=False) + "\n", c_header(fields)
    return dict(zip(NAMES, (*texts, "".join(vector_lines(firmware))), strict=True))
