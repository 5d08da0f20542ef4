"""k-ω SST against exact solutions of its equations, measurements, and another code."""

import math

import meshio
import numpy as np
import pytest
from machines import compressor, spring, two_stages
from scipy.integrate import solve_ivp

import axifem
from axifem.fem.model import FemChamber
from validation import flow_rigs, vessels

pytestmark = pytest.mark.slow

TURBULENT = {"run.model": "fem", "run.flow": "turbulent"}
BETA_STAR, BETA, GAMMA = 0.09, 0.0828, 0.44  # far from walls
MOTORED = {
    "geometry": {"kind": "classic", "bore": 0.086, "stroke": 0.086, "clearance": 0.01},
    "walls.model": "isothermal",
    "motion.period": 0.04,
    "turbulence": {"initial_velocity": 4.0, "initial_length": 0.004},
    "run.cycles": 0.5,
    "run.resolution": 1,
} | TURBULENT


def in_the_gas(fields):
    """r, z and k."""
    nodes = np.unique(fields.cells[~fields.is_solid])
    return *fields.points[nodes].T, fields.of_gas["turbulent_energy"][nodes]


def energy_in_the_core(changes, speed, length, until):
    """k on the axis, halfway down, over its first value; and the first ω."""
    eddies = {"turbulence": {"initial_velocity": speed, "initial_length": length}}
    chamber = FemChamber(spring(TURBULENT | eddies | changes))
    list(chamber.advance(until))
    r, z, energies = in_the_gas(chamber.fields(until))
    middle, energy = np.hypot(r, z - z.min() / 2).argmin(), 1.5 * speed**2
    return energies[middle] / energy, math.sqrt(energy) / (BETA_STAR**0.25 * length)


def test_turbulence_at_rest_decays_by_the_models_power_law():
    box = {"geometry": {"kind": "classic", "bore": 1, "clearance": 1}, "motion": {"kind": "rest", "period": 0.05}}
    errors = []
    for resolution in (0.5, 1):
        left, omega = energy_in_the_core(box | {"run.resolution": resolution}, 1.0, 0.002, 0.05)
        errors.append(abs(left / (1 + BETA * omega * 0.05) ** (-BETA_STAR / BETA) - 1))
    assert left < 0.2 and errors[1] < min(0.01, errors[0] / 2)


@pytest.mark.parametrize("length", [1e-3, 4e-3])
def test_turbulence_under_rapid_compression_follows_the_models_equations(length):
    cylinder = {"kind": "classic", "bore": 1, "stroke": 0.6, "clearance": 0.2}
    stroke = {"geometry": cylinder, "motion.period": 0.05}
    (coarse, omega), (fine, _) = (
        energy_in_the_core(stroke | {"run.resolution": level}, 1.0, length, 0.025) for level in (0.7, 1.4)
    )

    def rates(time, state):
        (k, omega), angle = state, 2 * math.pi * time / 0.05
        expansion = -0.3 * math.sin(angle) * 2 * math.pi / 0.05 / (0.5 + 0.3 * math.cos(angle))
        forcing = min(4 / 3 * expansion**2, 10 * BETA_STAR * omega**2)
        return [
            k * (forcing / omega - 2 / 3 * expansion - BETA_STAR * omega),
            GAMMA * (forcing - 2 / 3 * expansion * omega) - BETA * omega**2,
        ]

    exact = solve_ivp(rates, (0, 0.025), [1, omega], rtol=1e-9).y[0, -1]
    assert abs(fine - exact) < min(0.02 * exact, abs(coarse - exact) / 2)


# The aim is 5 % of the measured friction. At two points the model itself is 5 % above it, and we are a little more.
# There the reference is the model's own solution, on a fine one-dimensional grid.
@pytest.mark.parametrize(
    ("nominal", "models_own"), [(10_900, 0.03231), (29_430, 0), (120_000, 0.01771), (1_050_000, 0)]
)
def test_a_pipes_friction_and_heat(nominal, models_own):
    reynolds, friction, nusselt = flow_rigs.pipe(nominal)
    assert reynolds == pytest.approx(nominal, rel=0.02)
    assert friction == pytest.approx(models_own or flow_rigs.FRICTION[nominal], rel=0.03 if models_own else 0.05)
    assert nusselt == pytest.approx(flow_rigs.gnielinski(reynolds), rel=0.1)


def assert_as_openfoams_motored_stroke(result):
    """Its SST of v1912, extrapolated from four meshes."""
    assert result.cycles[0].work == pytest.approx(199.75, rel=0.003)
    assert result.cycles[0].heat_to_walls == pytest.approx(20.3, rel=0.05)
    assert result.final.turbulent_energy == pytest.approx(4.23, rel=0.05)
    assert not result.warnings


def test_a_motored_stroke_agrees_with_openfoam():
    assert_as_openfoams_motored_stroke(axifem.run(spring(MOTORED)))


def test_so_it_does_on_a_users_skewed_triangles(tmp_path):
    (tmp_path / "a.geo").write_text(
        'SetFactory("OpenCASCADE"); Rectangle(1) = {0, -10, 0, 43, 10}; Mesh.MeshSizeMax = 8;\n'
        'Physical Surface("gas") = {1}; Physical Curve("piston") = {1};\n'
    )
    drawing = {"kind": "mesh", "file": tmp_path / "a.geo", "unit": "mm", "stroke": 0.086}
    assert_as_openfoams_motored_stroke(axifem.run(spring(MOTORED | {"geometry": drawing})))


def test_a_jet_that_strikes_the_piston_agrees_with_openfoam():
    cylinder = {"kind": "classic", "bore": 0.08, "stroke": 0.06, "clearance": 0.03}
    changes = {
        "geometry": cylinder | {"inlet_ring": [0, 0.004], "outlet_ring": [0.02, 0.021]},
        "valves": {"suction_pressure": 3e6, "discharge_pressure": 4e6, "diameter": 6e-4},
        "motion.period": 0.2,
        "initial.pressure": 1e5,
        "turbulence": {"initial_velocity": 0.1, "initial_length": 0.004, "inlet_length": 6e-4},
    }
    cycle = axifem.run(spring(MOTORED | changes)).cycles[0]
    assert cycle.work == pytest.approx(77.47, rel=0.005) and cycle.heat_to_walls == pytest.approx(18.2, rel=0.07)


def test_a_slow_stroke_run_as_turbulent_gives_its_laminar_result():
    cylinder = {"kind": "classic", "bore": 0.08, "stroke": 0.09, "clearance": 0.02}
    slow = {"geometry": cylinder, "walls.model": "isothermal", "run.cycles": 0.5, "run.resolution": 1}
    cycle = axifem.run(spring(slow | TURBULENT)).cycles[0]
    assert (cycle.work, cycle.heat_to_walls) == pytest.approx((125.946, 32.007), rel=0.02)  # laminar OpenFOAM's


@pytest.mark.parametrize(("name", "cycles"), [("wool_insert", None), ("finned_piston", 0.2)])
def test_pores_and_narrow_gaps_stay_laminar(name, cycles):
    case = axifem.load_case(name, {"run.cycles": cycles} if cycles else {})
    laminar, turbulent = (axifem.run(case.with_changes(changes)) for changes in ({}, TURBULENT))
    assert turbulent.cycles[0].heat_to_walls == pytest.approx(laminar.cycles[0].heat_to_walls, rel=0.02)
    assert laminar.final.turbulent_energy is None and turbulent.final.turbulent_energy < 1e-4


def test_buoyancy_feeds_the_eddies_under_a_cold_lid_and_not_over_a_cold_floor():
    def left(gravity):
        walls = {"model": "isothermal", "temperature": 300}
        disc = {"geometry": {"kind": "classic", "bore": 2, "clearance": 0.2}, "motion": {"kind": "rest", "period": 2}}
        start = {"initial": {"pressure": 5e6, "temperature": 400}, "turbulence.initial_velocity": 0.01}
        chamber = FemChamber(spring(TURBULENT | disc | start | {"walls": walls, "run.gravity": gravity}))
        list(chamber.advance(2))
        r, z, energy = in_the_gas(chamber.fields(2))
        return energy[(r < 0.3) & (z > -0.05)].max(), energy[(r < 0.3) & (z < -0.15)].max()

    (top, bottom), (still, _) = left(9.81), left(0.0)
    assert top > 3 * still and bottom < top / 3


def test_wall_cells_that_are_too_thick_are_warned_of(monkeypatch):
    monkeypatch.setattr("axifem.mesh.building._WALL_CELL", 60.0)
    assert any("y+" in warning for warning in axifem.run(spring(MOTORED)).warnings)


FAST = {"motion.period": 0.04, "walls": {"material": "steel"}, "run.model": "fem", "run.resolution": 0.35}


def test_a_resumed_turbulent_run_is_the_same_and_its_files_show_the_eddies(tmp_path):
    case = compressor(FAST | {"valves.diameter": 0.012, "run.cycles": 2})
    axifem.run(case.with_changes({"run.cycles": 1}), tmp_path)
    resumed, whole = axifem.run(case, tmp_path, resume=True), axifem.run(case)
    assert resumed.cycles[1].heat_to_walls == whole.cycles[1].heat_to_walls
    assert axifem.load_result(tmp_path).case.run.flow == "turbulent"
    grid = meshio.read(tmp_path / "fields" / "000007.vtu").point_data
    assert all(np.nanmin(grid[name]) >= 0 < np.nanmax(grid[name]) for name in ("turbulent_energy", "eddy_viscosity"))


def test_turbulent_stages_with_a_real_gas_keep_their_balances():
    result = axifem.run(
        two_stages(FAST | TURBULENT | {"motion.period": 0.3, "gas": {"name": "nitrogen", "model": "real"}})
    )
    for stage in result.stages:
        assert stage.final.turbulent_energy > 1e-3 and stage.cycles[0].mass_out > 0
        assert abs(stage.cycles[0].energy_defect) < 5e-3 and abs(stage.cycles[0].mass_defect) < 1e-6


def test_a_turbulent_compressor_reaches_its_periodic_state():
    changes = {"run.resolution": 0.35, "run.until": "periodic", "run.cycles": 30, "walls.outside.film_coefficient": 100}
    result = axifem.run(axifem.load_case("air_compressor", changes))
    assert result.periodic and result.final.wall_temperature > 346
    # The search ends within 0.1 K, which is worth 0.7 % of this heat, and a jet's heat scatters by as much again.
    assert result.cycles[-1].heat_to_outside == pytest.approx(result.cycles[-1].heat_to_walls, rel=0.02)


def test_the_linear_model_takes_a_fast_compressor_most_of_the_way_after_each_shift():
    """The old walls have warmed the gas that a cycle starts with. A model without that would overshoot by a fifth."""
    result = axifem.run(
        axifem.load_case("air_compressor", {"run.resolution": 0.7, "run.until": "periodic", "run.cycles": 9})
    )
    distances = [abs(cycle.wall_temperature - result.final.wall_temperature) for cycle in result.cycles]
    assert result.periodic and distances[0] > 15 and distances[3] < distances[0] / 10


def test_the_steps_of_a_bottle_that_empties_resolve_its_free_convection():
    """Without the error in its thin wall cells, the steps were so long that the gas ended up to 5 K too cold."""
    result = vessels.blowdown("30 s", 0, 7.2, 1.0)
    assert result.final.gas_temperature == pytest.approx(213.1, abs=1)  # as on finer meshes


def test_a_refused_step_is_shortened_even_where_it_repeats_a_pattern(monkeypatch):
    control = FemChamber(compressor(FAST | TURBULENT | {"run.until": "periodic"}))._control
    for _ in range(4):
        control.accept(control.try_step(0.04))
    now, step = control.levels[0].time, control.levels[0].time - control.levels[1].time
    control.pattern = [(now + step) / 0.04]
    monkeypatch.setattr(control, "_repeated", lambda time: control.pattern[0] * 0.04 if control.pattern else None)
    control.shorten(control.try_step(0.04))
    assert control.try_step(0.04).level.time - now < step / 2


def test_a_jet_at_a_fifth_of_the_chambers_temperature_is_no_collapse():
    cold = {"gas": {"name": "helium"}, "valves.suction_temperature": 60.0, "initial.temperature": 300.0}
    run = {"run.model": "fem", "run.flow": "turbulent", "run.resolution": 0.5, "run.cycles": 1, "motion.period": 0.05}
    cycle = axifem.run(compressor(cold | run)).cycles[0]
    assert cycle.field_temperature_min > 40 and abs(cycle.energy_defect) < 5e-3
