"""One step of a random walk of LLRs between two barriers, as a matrix.

A function of the walk's position is held by its values at the Gauss nodes of some panels, and is
a polynomial on each. The step is integrated over the normal variable behind the LLR, where the
integrand is smooth: the LLR's own density is infinite at its edge when the variance changes.
"""

import itertools
import math
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre
from scipy.special import ndtr

from sigraim.detection.change import Llr
from sigraim.detection.task import OutOfReach
from sigraim.types import Floats

_NORMAL_RANGE = 38.0  # The normal density underflows beyond this.
_QUADRATURE_NODES = 12
# How many times the panels shrink towards each repeat of the edge; the first is the sharpest.
_SHRINKS_UNDER_CEILING = (4, 1, 1, 0, 0, 0, 0, 0)
_SHRINKS_OVER_FLOOR = (1, 0, 0)
_SHRINK = 0.2  # The usual ratio for a mesh graded towards a square-root singularity.
_GROWING_STEPS = 3.0 ** np.arange(12)  # Of the edge: panels widen away from the upper barrier.


class Mesh(NamedTuple):
    """Panels from the lower barrier to the upper one, with `order` nodes on each."""

    breaks: Floats
    order: int

    @property
    def states(self) -> Floats:
        """The lower barrier, where the walk is held, and then the nodes."""
        nodes = self.breaks[:-1, None] + np.diff(self.breaks)[:, None] * _gauss(self.order)[0]
        return np.concatenate([self.breaks[:1], nodes.ravel()])


def panel_breaks(low: float, high: float, width: float, llr: Llr, max_panels: int) -> Floats:
    """Panels no wider than `width`, with breaks where the LLR's edge puts kinks in a solution."""
    kinks, edge = [], abs(llr.edge)
    if llr.curvature < 0:  # No step rises by more than the edge.
        for repeat, shrinks in enumerate(_SHRINKS_UNDER_CEILING, start=1):
            offsets = min(width, edge) * _SHRINK ** np.arange(1, shrinks + 1)
            kinks += [high - repeat * edge, *(high - repeat * edge + offsets)]
    elif llr.curvature > 0:  # No step falls by more than the edge.
        for repeat, shrinks in enumerate(_SHRINKS_OVER_FLOOR, start=1):
            offsets = min(width, edge) * _SHRINK ** np.arange(1, shrinks + 1)
            kinks += [low + repeat * edge, *(low + repeat * edge - offsets)]
        kinks += [high - step for step in edge * _GROWING_STEPS if step < width]
    fixed = sorted({low, high, *(float(kink) for kink in kinks if low < kink < high)})
    spans = [(a, b, math.ceil((b - a) / width)) for a, b in itertools.pairwise(fixed)]
    if sum(count for _, _, count in spans) > max_panels:
        raise OutOfReach("the threshold is too many steps of the statistic away")
    return np.array(
        [a + (b - a) * k / count for a, b, count in spans for k in range(count)] + [high]
    )


def step_matrix(llr: Llr, mesh: Mesh, starts: Floats) -> tuple[Floats, Floats]:
    """From each start, the weight of each of the mesh's states, and the chance of an alarm."""
    levels = mesh.breaks - starts[:, None]
    if llr.curvature:
        roots = llr.roots(levels)
        inside = _curved_weights(llr, mesh, levels, roots)
        low, high = np.minimum(*roots)[:, [0, -1]], np.maximum(*roots)[:, [0, -1]]
        between = np.where(low > 0, ndtr(-low) - ndtr(-high), ndtr(high) - ndtr(low))
        outside = ndtr(low) + ndtr(-high)
        below, above = (between, outside) if llr.curvature > 0 else (outside, between)
    else:
        scale = abs(llr.slope)
        normal = (mesh.states[1:] - starts[:, None] - llr.offset) / scale
        weights = np.outer(np.diff(mesh.breaks) / scale, _gauss(mesh.order)[1]).ravel()
        inside = _density(normal) * weights
        ends = (levels[:, [0, -1]] - llr.offset) / scale
        below, above = ndtr(ends), ndtr(-ends)
    matrix = np.concatenate([below[:, :1], inside], axis=1)
    # Each row gets its exact total, or a leak would grow with the number of steps.
    totals = matrix.sum(axis=1)
    matrix *= np.divide(below[:, 1], totals, out=np.zeros_like(totals), where=totals > 0)[:, None]
    return matrix, above[:, 1]


@cache
def _gauss(order: int) -> tuple[Floats, Floats]:
    """Nodes and weights on the unit interval."""
    nodes, weights = legendre.leggauss(order)
    return (nodes + 1) / 2, weights / 2


@cache
def _to_node_weights(order: int) -> Floats:
    """Turns moments of Legendre polynomials into the weights of the values at the nodes."""
    basis = legendre.legvander(2 * _gauss(order)[0] - 1, order - 1)
    return np.asarray(np.linalg.inv(basis), dtype=np.float64)


def _density(normal: Floats) -> Floats:
    density: Floats = np.exp(-0.5 * normal * normal) / math.sqrt(2 * math.pi)
    return density


def _curved_weights(llr: Llr, mesh: Mesh, levels: Floats, roots: tuple[Floats, Floats]) -> Floats:
    nodes, weights = _gauss(_QUADRATURE_NODES)
    widths = np.diff(mesh.breaks)
    moments = np.zeros((len(levels), len(widths), mesh.order))
    for root in roots:
        ends = np.clip(root, -_NORMAL_RANGE, _NORMAL_RANGE)
        row, panel = np.nonzero(np.diff(ends))
        first, span = ends[row, panel, None], np.diff(ends)[row, panel, None]
        normal = first + span * nodes
        place = (llr.of(normal) - levels[row, panel, None]) / widths[panel, None]
        basis = legendre.legvander(np.clip(2 * place - 1, -1, 1), mesh.order - 1)
        mass = np.abs(span) * weights * _density(normal)
        moments[row, panel] += np.einsum("pq,pqk->pk", mass, basis)
    node_weights: Floats = (moments @ _to_node_weights(mesh.order)).reshape(len(levels), -1)
    return node_weights
