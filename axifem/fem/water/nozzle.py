"""Where a nozzle's drops enter the mesh. It is smaller than any cell, so they first fly straight for a while."""

from typing import NamedTuple

import numpy as np

from axifem.case.tables.spray import Nozzle
from axifem.errors import CaseError
from axifem.fem.water.transport import NodeVolumes

_RAYS = 24
_FLIGHT = 0.12  # of the chamber's radius, at resolution 1: about a cell
_ACROSS = 4.0  # how much more a node's distance from a ray counts than its distance along it
_REACH = 6.0  # flights, beyond which no node has a share worth counting
_SPREAD = np.array([0.6, 1.0, 1.4])  # of that flight, so that each ray feeds more than one row of nodes


class Injection(NamedTuple):
    """At the nodes."""

    shares: np.ndarray  # of the flow
    velocity: np.ndarray  # (2, nodes): that of the drops that enter, and elsewhere that of a straight flight


def injection(nozzle: Nozzle, volumes: NodeVolumes, resolution: float) -> Injection:
    r, z = volumes.points
    if not (r == 0).any():
        raise CaseError("spray.nozzle sits at the centre of the head, but no gas lies on the axis; remove it")
    offsets = np.array([r, z - z[r == 0].max()])
    flight = min(_FLIGHT * r.max() / resolution, np.ptp(z[r == 0]) / 4)
    cosines = 1 - (np.arange(_RAYS) + 0.5) / _RAYS * (1 - np.cos(nozzle.cone_angle / 2))  # even in solid angle
    angles, ends = np.repeat(np.arccos(cosines), len(_SPREAD)), flight * np.tile(_SPREAD, _RAYS)
    # Each ray feeds the nodes around its end, by weights that change smoothly as the mesh moves.
    distances = np.hypot(*offsets)
    is_near = np.ones(len(r), dtype=bool)
    is_near[volumes.boundary] = False
    is_near &= distances < distances[is_near].min() + _REACH * flight
    near, bearings = distances[is_near], np.arctan2(r, -offsets[1])[is_near]
    across, along = _ACROSS * (bearings - angles[:, None]) * near, near - ends[:, None]
    weights = 1 / (((across**2 + along**2) / flight**2 + 1e-9) ** 2) ** 2
    weights[weights < 1e-4 * weights.max(axis=1, keepdims=True)] = 0.0
    weights /= weights.sum(axis=1, keepdims=True) * len(weights)
    shares, directions = np.zeros(len(r)), np.zeros((2, len(r)))
    shares[is_near], directions[:, is_near] = weights.sum(axis=0), np.array([np.sin(angles), -np.cos(angles)]) @ weights
    directions = np.where(shares > 0, directions / (shares + 1e-300), offsets / (distances + 1e-300))
    directions[0, r == 0] = 0.0  # by symmetry
    return Injection(shares, nozzle.speed * directions)
