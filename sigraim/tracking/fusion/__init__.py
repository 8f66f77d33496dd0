"""Bearing-only location of sources by several vehicles, with no central node.

After Ong, Upcroft, Bailey, Ridley, Sukkarieh and Durrant-Whyte, "A decentralised particle filtering
algorithm for multi-target tracking across multiple flight vehicles".
"""

from sigraim.tracking.fusion.comparison import Comparison, Solution, compare
from sigraim.tracking.fusion.ground import Ground
from sigraim.tracking.fusion.intersection import fuse, intersect
from sigraim.tracking.fusion.joining import join, to_mixture
from sigraim.tracking.fusion.mixture import Mixture, entropy, kl_divergence
from sigraim.tracking.fusion.motion import Motion
from sigraim.tracking.fusion.network import Network
from sigraim.tracking.fusion.node import Node
from sigraim.tracking.fusion.scenario import Scenario, Vehicle
from sigraim.tracking.fusion.scoring import Source
from sigraim.tracking.fusion.sensor import Frame, Pose, Sensor
from sigraim.tracking.fusion.settings import Settings
from sigraim.tracking.fusion.tracker import Tracker

__all__ = [
    "Comparison",
    "Frame",
    "Ground",
    "Mixture",
    "Motion",
    "Network",
    "Node",
    "Pose",
    "Scenario",
    "Sensor",
    "Settings",
    "Solution",
    "Source",
    "Tracker",
    "Vehicle",
    "compare",
    "entropy",
    "fuse",
    "intersect",
    "join",
    "kl_divergence",
    "to_mixture",
]
