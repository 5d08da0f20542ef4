"""A case as chambers and vessels: one cylinder, or stages joined by intercoolers, with or without a reservoir."""

import math
from bisect import bisect_left
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from importlib import import_module
from typing import Any

from axifem.case.checks import stage_pressures
from axifem.case.schema import Case
from axifem.case.tables.substances import GasTable
from axifem.compiling import time_without_compiling
from axifem.errors import CaseError
from axifem.physics.chamber import Chamber, Sample, Stop
from axifem.physics.gases.building import build_gas
from axifem.physics.gases.gas import Gas
from axifem.physics.valves.flow_network import Port
from axifem.physics.valves.orifices import Stream
from axifem.physics.valves.vessels import Vessel
from axifem.physics.water.properties import water
from axifem.physics.water.supply import WaterSupply
from axifem.running.gas_monitor import GasMonitor
from axifem.running.water_monitor import WaterMonitor


def chamber_model(case: Case) -> Callable[..., Chamber]:
    if case.run.model == "lumped":
        from axifem.lumped.model import LumpedChamber

        return LumpedChamber
    from axifem.fem.model import FemChamber
    from axifem.fem.problem import is_long

    if is_long(case):
        import_module("axifem.fem.linear.multifrontal")  # Numba would otherwise load within the first step
    return FemChamber


def stage_cases(case: Case) -> list[Case]:
    """A case for each stage alone, between its design pressures."""
    if not case.stages or not case.valves:
        return [case]
    cases, pressures, temperature = [], stage_pressures(case), case.valves.suction_temperature
    for index, stage in enumerate(case.stages):
        valves = {
            "suction_pressure": pressures[index],
            "suction_temperature": temperature,
            "discharge_pressure": pressures[index + 1],
        }
        start = {"pressure": pressures[index], "temperature": temperature} if index else {}
        tables = {
            "geometry": stage.geometry,
            "gas": _gas_of_stage(case, pressures[index], temperature) if index else case.gas,
            "walls": stage.walls or case.walls,
            "seal": stage.seal or case.seal,
            "valves": case.valves.of_diameter(stage.valve_diameter).model_copy(update=valves),
            "initial": case.initial.model_copy(update=start),
            "run": case.run.model_copy(update={"stage": None}),
            "probes": [probe for probe in case.probes or [] if (probe.stage or 1) == index + 1],
            "stages": None,
        }
        cases.append(case.model_copy(update=tables))
        temperature = stage.intercooler.temperature if stage.intercooler else temperature
    return cases


def _gas_of_stage(case: Case, pressure: float, temperature: float) -> GasTable:
    """The machine's suction gas at a later stage's state. It keeps its vapour, as far as it can hold it there."""
    if not (case.valves and (humidity := case.gas.relative_humidity)):
        return case.gas
    first, later = water().saturation_pressure([case.valves.suction_temperature, temperature])
    humidity *= pressure / case.valves.suction_pressure * first / later
    return case.gas.model_copy(update={"relative_humidity": min(float(humidity), 1.0)})


class ExchangeHistory:
    """The mass and energy that one chamber has added to a vessel, at the ends of its latest steps."""

    def __init__(self) -> None:
        self.restart(0.0, (0.0, 0.0))

    def restart(self, time: float, added: tuple[float, float]) -> None:
        self.times, self.added = [time], [added]

    def update(self, time: float, added: tuple[float, float]) -> None:
        if time > self.times[-1]:
            self.times.append(time)
            self.added.append(added)

    def at(self, time: float) -> tuple[float, float]:
        """Linear between steps. Past the last step its rate goes on, and fades, since a valve may have shut."""
        if len(self.times) == 1:
            return self.added[0]
        late = min(max(bisect_left(self.times, time), 1), len(self.times) - 1)
        share = (time - self.times[late - 1]) / (self.times[late] - self.times[late - 1])
        if share > 1:
            share = 1 + 10 * math.tanh((share - 1) / 10)
        (mass, energy), (later_mass, later_energy) = self.added[late - 1], self.added[late]
        return mass + share * (later_mass - mass), energy + share * (later_energy - energy)


class Tank:
    """A vessel between two chambers, or beside one.

    It holds `base` plus what each chamber has added, by that chamber's own integration. So no mass or energy is
    lost between stages, whatever steps they take.
    """

    def __init__(self, gas: Gas, volume: float, pressure: float, temperature: float, **cooling: float) -> None:
        self.gas, self.volume = gas, volume
        self.exchanges: dict[Port, ExchangeHistory] = {"inlet": ExchangeHistory(), "outlet": ExchangeHistory()}
        self._cooling: dict[str, Any] = cooling
        self.humidity = 0.0  # kg of vapour for each kg of dry gas
        self.set_state(pressure, temperature)

    def vessel(self, port: Port) -> Vessel:
        """The tank as a boundary of the chamber whose `port` leads to it."""
        other = self.exchanges["outlet" if port == "inlet" else "inlet"]

        def contents(time: float) -> tuple[float, float]:
            mass, energy = other.at(time)
            return self.base[0] + mass, self.base[1] + energy

        return Vessel(self.gas, self.volume, contents, humidity=lambda: self.humidity, **self._cooling)

    def _added(self) -> tuple[float, float]:
        drawn, delivered = (exchange.added[-1] for exchange in self.exchanges.values())
        return drawn[0] + delivered[0], drawn[1] + delivered[1]

    @property
    def mass(self) -> float:
        return self.base[0] + self._added()[0]

    @property
    def stream(self) -> Stream:
        """The present state. Call between advances."""
        return Vessel(self.gas, self.volume, lambda time: self.base, 0.0).stream(0.0, *self._added())

    def take_in_vapour(self, supply: WaterSupply, before: Sample, sample: Sample) -> None:
        """From a step of the chamber that delivers into it. Liquid drains, and so does the vapour that condenses."""
        assert before.water and sample.water
        dry, vapour = sample.outlet.mass - before.outlet.mass, sample.water.vapour_out - before.water.vapour_out
        mixed = self.humidity + (vapour - dry * self.humidity) / self.mass * (dry > 0)
        self.humidity = float(min(max(mixed, 0.0), supply.humid.ratio(*self.stream[:2])))

    def set_state(self, pressure: float, temperature: float) -> None:
        mass, added = self.volume * float(self.gas.density(pressure, temperature)), self._added()
        self.base = mass - added[0], mass * float(self.gas.internal_energy(pressure, temperature)) - added[1]


class Machine:
    """`cases` and `chambers` hold an entry for each stage that runs. `seconds` is the CPU time spent solving."""

    def __init__(self, case: Case) -> None:
        self.cases, self.seconds = stage_cases(case), 0.0
        self.gas, model = build_gas(case.gas), chamber_model(case)  # loading libraries is not solving
        phases = [stage.phase for stage in case.stages] if case.stages else [0.0]
        if alone := case.run.stage:
            self.cases, phases = self.cases[alone - 1 : alone], [0.0]
        self.intercoolers = self._build_intercoolers(case)
        self.reservoir = self._build_reservoir(case)
        expanding = case.valves and case.valves.expands
        self._tanks = [self.reservoir if expanding else None, *self.intercoolers, None if expanding else self.reservoir]
        self.chambers: list[Chamber] = []
        for stage, (own, phase) in enumerate(zip(self.cases, phases, strict=True)):
            vessels = {port: tank.vessel(port) for port, tank in self._tanks_of(stage)}
            with self.timed():
                chamber = model(own, phase=phase, suction=vessels.get("inlet"), discharge=vessels.get("outlet"))
            self.chambers.append(chamber)
            self.seconds -= chamber.meshing_seconds
        self._monitors = [
            GasMonitor(own, self.gas, each.sample) for own, each in zip(self.cases, self.chambers, strict=True)
        ]
        self._water_monitors = [WaterMonitor(each) for each in self.chambers if case.has_water]
        for stage, each in enumerate(self.chambers):
            if supply := each.flow_network.water:
                for _, tank in self._tanks_of(stage):
                    tank.humidity = min(supply.initial_ratio, float(supply.humid.ratio(*tank.stream[:2])))
        self.period = self.chambers[0].motion.period
        if (feed := chamber.flow_network.feed) and feed.most_withdrawn() >= chamber.sample.mass:
            raise CaseError(
                f"feed.file takes {feed.most_withdrawn():.4g} kg out of a chamber that holds {chamber.sample.mass:.4g} "
                "kg; check its unit, feed.columns.flow_direction and initial.pressure"
            )

    def _build_intercoolers(self, case: Case) -> list[Tank]:
        tanks = []
        for stage, following in zip(case.stages or [], self.cases[1:], strict=False):
            cooler = stage.intercooler
            assert cooler
            cooling = {"ambient_temperature": cooler.temperature, "effectiveness": cooler.effectiveness}
            tanks.append(Tank(self.gas, cooler.volume, following.initial.pressure, cooler.temperature, **cooling))
        return tanks

    def _build_reservoir(self, case: Case) -> Tank | None:
        tank, valves = case.reservoir, case.valves
        if not tank or not valves:
            return None
        full = valves.suction_pressure, valves.suction_temperature
        empty = tank.empty_pressure, tank.ambient_temperature
        cooling = {"ambient_temperature": tank.ambient_temperature, "heat_loss": tank.heat_loss}
        return Tank(self.gas, tank.volume, *(full if valves.expands else empty), **cooling)

    def _tanks_of(self, stage: int) -> list[tuple[Port, Tank]]:
        sides: list[tuple[Port, Tank | None]] = [("inlet", self._tanks[stage]), ("outlet", self._tanks[stage + 1])]
        return [(port, tank) for port, tank in sides if tank]

    @contextmanager
    def timed(self) -> Iterator[None]:
        start = time_without_compiling()
        try:
            yield
        finally:
            self.seconds += time_without_compiling() - start

    @property
    def warnings(self) -> dict[str, str]:
        labels = [f"stage {stage + 1}: " if self.intercoolers else "" for stage in range(len(self.chambers))]
        kinds: list[Sequence[Any]] = [self.chambers, self._monitors, self._water_monitors]
        return {
            label + kind: label + text
            for watchers in kinds
            for label, watcher in zip(labels, watchers, strict=False)
            for kind, text in watcher.warnings.items()
        }

    def advance(self, until: float, stop: Stop | None = None) -> Iterator[tuple[int, Sample]]:
        """Yield each step with its stage, up to the time `until`, or to `stop` in the last stage.

        The stage that is furthest behind steps next, so each sees its neighbours' flows at most a step late.
        """
        self._restart_exchanges()
        chambers, last = self.chambers, len(self.chambers) - 1
        running = {i: chamber.advance(until, stop if i == last else None) for i, chamber in enumerate(chambers)}
        while running:
            stage = min(running, key=lambda i: chambers[i].sample.time)
            before = chambers[stage].sample
            with self.timed():
                sample = next(running[stage], None)
            if sample is not None:
                self._monitors[stage].update(sample)
                for port, tank in self._tanks_of(stage):
                    added = chambers[stage].flow_network.added(sample.network_state, port)
                    tank.exchanges[port].update(sample.time, added)
                if supply := chambers[stage].flow_network.water:
                    self._water_monitors[stage].update(sample)
                    if receiver := self._tanks[stage + 1]:
                        receiver.take_in_vapour(supply, before, sample)
                yield stage, sample
            elif stage == last and stop and (now := chambers[last].sample.time) < until:
                running = {i: chambers[i].advance(now) for i in range(last) if chambers[i].sample.time < now}
            else:
                del running[stage]

    def _restart_exchanges(self) -> None:
        for stage, chamber in enumerate(self.chambers):
            sample = chamber.sample
            for port, tank in self._tanks_of(stage):
                tank.exchanges[port].restart(sample.time, chamber.flow_network.added(sample.network_state, port))

    def save(self) -> dict[str, Any]:
        return {
            "chambers": [chamber.save() for chamber in self.chambers],
            "tanks": [tank.base for tank in self._tanks if tank],
            "humidities": [tank.humidity for tank in self._tanks if tank],
            "water_monitors": [monitor.worst for monitor in self._water_monitors],
            "seconds": self.seconds,
            "watches": [monitor.save() for monitor in self._monitors],
        }

    def restore(self, saved: dict[str, Any]) -> None:
        for tank, base in zip(filter(None, self._tanks), saved["tanks"], strict=True):
            tank.base = base[0], base[1]
        for chamber, state in zip(self.chambers, saved["chambers"], strict=True):
            chamber.restore(state)
        for monitor, seen in zip(self._monitors, saved.get("watches", []), strict=False):  # format 1 has none
            monitor.restore(seen)
        for tank, humidity in zip(filter(None, self._tanks), saved.get("humidities", []), strict=False):
            tank.humidity = humidity
        for water_monitor, worst in zip(self._water_monitors, saved.get("water_monitors", []), strict=False):
            water_monitor.worst = worst
        self._restart_exchanges()
        self.seconds += saved["seconds"]
