"""The register of detectors, in the order that results list them."""

from importlib import import_module

from sigraim.detection.task import Detector

_MODULES = ("fma", "cusum", "wlc", "shewhart")

DETECTORS: dict[str, Detector] = {
    name: import_module(f"sigraim.detection.{name}").DETECTOR for name in _MODULES
}
