"""Whether a run is too coarse. The scheme conserves mass and energy on any mesh, so their balances cannot tell."""

import math

import numpy as np

from axifem.fem.problem import Problem
from axifem.fem.timestepping.state import TimeLevel

_ENTROPY = 0.025  # of mR. It moves the pressure of air by 1 %
_HEAT = 0.15  # of the heat that passes either way. The heat's true error is a third of this, or more
# Of the temperature's whole range. Capturing leaves up to 7 % above the upper bound, and less below the lower one.
_UNDERSHOOT, _OVERSHOOT = 0.05, 0.1
_LEAST_EXCESS = 0.5  # K, for a gas whose temperature hardly varies
_QUIET = 1e-6  # of pV: less heat than this is round-off


class ResolutionMonitor:
    """Three checks that hold only as far as the steps and the mesh resolve the gas. `totals` is all its state.

    Entropy: the piston's work makes none, so ∫dW/pV must be -Δln V. The rest is false entropy, over mR.
    Heat: what the weak form gives for the walls must be what the temperature's slope there conducts.
    Extremes: the lowest and the highest temperature that a run reports must lie within their physical bounds.
    """

    def __init__(self, problem: Problem) -> None:
        self._problem, case = problem, problem.case
        self._resets_each_cycle = case.has_ports or not problem.walls.adiabatic  # or else errors add up over the cycles
        plain = problem.space.gas.nodes[:, : problem.space.porous.start]
        # Nodes 4 to 7 are the middles of a cell's sides, and 8 is its centre.
        side, cell = np.nonzero(np.isin(plain[4:8], problem.walls.edges[2]))
        self._nodes = np.array([*plain[[side, (side + 1) % 4, 4 + side, 4 + (side + 2) % 4], cell], plain[8, cell]])
        self._points = problem.space.points[:, self._nodes[:4]]
        self._middles = np.searchsorted(problem.walls.nodes, self._nodes[2])
        # False entropy and its worst; J by which the two heats differ, and J of heat in all; the lowest temperature
        # and its bound, and the highest and its bound.
        self.totals = np.array([0.0] * 4 + [case.initial.temperature] * 4)

    def update(self, before: TimeLevel, level: TimeLevel, heat_flow: float) -> None:
        entropy, worst, mismatch, heat = self.totals[:4].tolist()
        period, duration = self._problem.motion.period, level.time - before.time
        if self._resets_each_cycle and before.time / period % 1 < duration / period:
            entropy = 0.0
        early, late = before.pressure * before.volume, level.pressure * level.volume
        # The logarithmic mean makes the integral exact along any polytrope.
        mean = (late - early) / math.log(late / early) if abs(late / early - 1) > 1e-8 else late
        entropy += (level.work - before.work) / mean + math.log(level.volume / before.volume)
        if self._middles.size and not self._problem.walls.adiabatic:
            mismatch += math.copysign(duration, heat_flow) * self._flux_mismatch(level)
            heat = max(heat + duration * abs(heat_flow), _QUIET * late)
        gas = level.temperature[: self._problem.space.gas_size]
        lowest = np.minimum(self.totals[4:6], (gas.min(), level.bounds[0]))
        highest = np.maximum(self.totals[6:], (gas.max(), level.bounds[1]))
        self.totals = np.array([entropy, max(worst, abs(entropy)), mismatch, heat, *lowest, *highest])

    def _flux_mismatch(self, level: TimeLevel) -> float:
        """The weak form's heat flow less that by the temperature's slope, W.

        Both are taken at the middles of the edges, which have 2/3 of their area.
        """
        r, z = self._points[0], self._points[1] - level.travel * self._points[2]
        along = r[1] - r[0], z[1] - z[0]
        section = np.abs(along[0] * (z[3] - z[2]) - along[1] * (r[3] - r[2]))
        wall, beyond, centre = level.temperature[self._nodes[2:]]
        conducted = self._problem.gas.conductivity(level.pressure, wall) * (4 * centre - 3 * wall - beyond)
        by_slope = 2 * math.pi * (r[2] * (along[0] ** 2 + along[1] ** 2) / section) @ conducted
        latent = level.latent_heat_flow[self._nodes[2]].sum() if self._problem.case.has_water else 0.0
        return float(1.5 * (level.wall_heat_flow[self._middles].sum() - latent) - by_slope)

    @property
    def warnings(self) -> dict[str, str]:
        _, entropy, mismatch, heat, coldest, floor, hottest, ceiling = self.totals.tolist()
        found, cure = {}, "raise run.resolution, or estimate the error with `axifem converge`"
        if entropy > _ENTROPY:
            found["entropy"] = (
                f"the time steps are too coarse: the entropy balance is off by {entropy:.2g} mR, which can move the "
                f"pressure by about {math.expm1(0.4 * entropy):.0%}; {cure}"
            )
        if abs(mismatch) > _HEAT * heat:
            found["wall_layer"] = (
                "the mesh is too coarse at the walls: the heat flow and the temperature gradient there disagree by "
                f"{abs(mismatch) / heat:.0%}, and the heat may be off by as much; {cure}"
            )
        for word, reached, bound, excess, share in (
            ("lowest", coldest, floor, floor - coldest, _UNDERSHOOT),
            ("highest", hottest, ceiling, hottest - ceiling, _OVERSHOOT),
        ):
            if excess > max(share * (ceiling - floor), _LEAST_EXCESS):
                found[word] = (
                    f"the {word} temperature in the gas, {reached:.1f} K, is an error of the mesh beside a thin layer: "
                    f"its physical bound is {bound:.1f} K. The mean temperature is far less affected; {cure}"
                )
        return found
