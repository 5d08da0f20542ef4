"""What takes many cycles to settle in a machine, as one vector: the solids and the intercoolers."""

import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from axifem.physics.chamber import UNLIMITED_CYCLES, Chamber, Sample
from axifem.physics.motion.kinematics import Motion
from axifem.results.cycles import Cycle
from axifem.running.machine import Machine

# An intercooler's pressure and temperature enter as this many kelvins times their logarithms.
# One tolerance then serves all.
_LOG_SCALE = 50.0


class SlowState:
    """Each chamber's solid temperatures, and then each intercooler's pressure and temperature. Use between cycles."""

    def __init__(self, machine: Machine) -> None:
        self._machine = machine
        sizes = [len(chamber.solid_state()) for chamber in machine.chambers] + [2] * len(machine.intercoolers)
        self._starts, self._stages = np.cumsum(sizes)[:-1], len(machine.chambers)
        self.solids = slice(0, sum(sizes[: self._stages]))
        # Each chamber, and the intercoolers together, err in their own way.
        ends = [0, *np.cumsum(sizes[: self._stages]), sum(sizes)]
        self.parts = [slice(*pair) for pair in pairwise(ends) if pair[0] < pair[1]]
        # A body counts the same in a norm, however many nodes it has.
        self.weights = np.concatenate([np.full(size, 1 / math.sqrt(size or 1)) for size in sizes])

    def read(self) -> np.ndarray:
        streams = [tank.stream for tank in self._machine.intercoolers]
        gases = [_LOG_SCALE * np.log([stream.pressure, stream.temperature]) for stream in streams]
        return np.concatenate([chamber.solid_state() for chamber in self._machine.chambers] + gases)

    def shift(self, change: np.ndarray) -> None:
        parts = np.split(change, self._starts)
        for tank, logs in zip(self._machine.intercoolers, parts[self._stages :], strict=True):
            tank.set_state(*(np.exp(logs / _LOG_SCALE) * tank.stream[:2]).tolist())
        for chamber, part in zip(self._machine.chambers, parts, strict=False):
            if part.any():
                chamber.shift_solids(part)

    def drift(self, start: np.ndarray, before: Sequence[Sample]) -> np.ndarray:
        """The change since `start`, as if each chamber had begun the cycle with the gas that it has now.

        What a chamber has gained is missing from the intercooler whose valve it opened first.
        """
        machine, change = self._machine, self.read() - start
        for number, tank in enumerate(machine.intercoolers):
            gained = 0.0
            for stage in (number, number + 1):
                chamber, early = machine.chambers[stage], before[stage]
                if _draws_first(chamber) == (stage > number):
                    gained += _LOG_SCALE * (chamber.sample.mass - early.mass) / tank.mass
            gamma, place = machine.gas.isentropic_exponent(*tank.stream[:2]), self.solids.stop + 2 * number
            change[place : place + 2] += gamma * gained, (gamma - 1) * gained
        return change

    def gas_transient_dominates(self, before: Sequence[Sample], stages: Sequence[Cycle]) -> bool:
        """Whether the gas, in catching up with a shift, took over half as much heat as the solids' drift holds."""
        machine, taken, stored = self._machine, 0.0, 0.0
        for case, chamber, early, cycle in zip(machine.cases, machine.chambers, before, stages, strict=True):
            late, share = chamber.sample, _isothermal_share(chamber, cycle)
            # The FEM's estimate allows for the gas's old temperature. Gas that follows its walls keeps only its mass.
            if case.run.model == "lumped" or share > 0.5:
                capacity = late.mass * chamber.gas.state(late.pressure, late.gas_temperature).specific_heat
                taken += share * capacity * abs(late.gas_temperature - early.gas_temperature)
            stored += abs(late.solid_energy - early.solid_energy)
        return bool(taken > stored / 2)

    def project(self, change: np.ndarray, stages: Sequence[Cycle], cycles: float = UNLIMITED_CYCLES) -> np.ndarray:
        """How far the state would go in more `cycles`, having moved by `change` in the cycle `stages`.

        It comes from linear models, and is only as good as their conductances.
        """
        machine, parts, moves = self._machine, np.split(change, self._starts), []
        for chamber, part, cycle in zip(machine.chambers, parts, stages, strict=False):
            specific_heat = machine.gas.state(cycle.pressure_min, chamber.sample.gas_temperature).specific_heat
            throughput = max(cycle.mass_in, 0.0) * float(specific_heat) / machine.period
            if not part.any():
                moves.append(part)
            elif cycles == UNLIMITED_CYCLES:
                moves.append(chamber.distance_to_periodic(part, throughput))
            else:
                moves.append(chamber.solid_response(part / machine.period, cycles * machine.period, throughput))
        if not machine.intercoolers:
            return moves[0]
        rates, count = self._intercooler_rates(stages), 2 * len(machine.intercoolers)
        warming = [
            _LOG_SCALE * move.mean() / cycle.wall_temperature if len(move) else 0.0
            for move, cycle in zip(moves, stages, strict=True)
        ]
        decay, driving = -rates[:, :count], change[self.solids.stop :] + rates[:, count:] @ warming
        # The two terms of exp(decay) - 1 that count while a cycle flushes only a part of an intercooler.
        moves.append(np.linalg.lstsq(np.eye(count) / cycles + decay + decay @ decay / 2, driving, rcond=1e-6)[0])
        return np.concatenate(moves)

    def _intercooler_rates(self, stages: Sequence[Cycle]) -> np.ndarray:
        """How their ln p and ln T change in a cycle: with each of those, and then with ln T of each stage's walls."""
        machine, count = self._machine, 2 * len(self._machine.intercoolers)
        unit = np.eye(count + len(stages))
        none = [0 * unit[0]]
        pressures, temperatures, flows = [*none, *unit[:count:2], *none], [*none, *unit[1:count:2]], []
        for stage, (chamber, cycle) in enumerate(zip(machine.chambers, stages, strict=True)):
            # A stage delivers what it holds at bottom dead centre, less what is left at the top.
            now, coupling = chamber.sample, _isothermal_share(chamber, cycle)
            state = cycle.pressure_max, cycle.discharge_temperature or now.gas_temperature
            exponent = coupling + (1 - coupling) * float(machine.gas.isentropic_exponent(*state))
            drawn = pressures[stage] - (1 - coupling) * temperatures[stage] - coupling * unit[count + stage]
            left = float(machine.gas.density(*state)) * (now.volume - chamber.swept_area * now.position)
            flows.append(max(cycle.mass_out, 0.0) * drawn - left / exponent * (pressures[stage + 1] - pressures[stage]))
        rows = []
        for number, tank in enumerate(machine.intercoolers):
            gamma = float(machine.gas.isentropic_exponent(*tank.stream[:2]))
            denser = (flows[number] - flows[number + 1]) / tank.mass
            warmer = (gamma - 1) * denser - gamma * stages[number].mass_out / tank.mass * temperatures[number + 1]
            rows += [denser + warmer, warmer]
        return np.array(rows)


def _isothermal_share(chamber: Chamber, cycle: Cycle) -> float:
    """How closely the gas follows its walls: 0 if it was compressed adiabatically, and 1 if isothermally."""
    gamma = float(chamber.gas.isentropic_exponent(chamber.sample.pressure, chamber.sample.gas_temperature))
    exponent = cycle.polytropic_exponent or 1.0
    return min(max((gamma - exponent) / (gamma - 1), 0.0), 1.0) if gamma > 1 else 0.0


def _draws_first(chamber: Chamber) -> bool:
    """Whether its inlet will pass gas before its outlet does. A piston at a dead centre is about to turn."""
    motion = chamber.motion
    assert isinstance(motion, Motion)
    ahead = [motion.position(chamber.sample.time + share * motion.period) for share in (0.0, 0.05)]
    return ahead[1] > ahead[0] or ahead[1] < motion.stroke / 1000
