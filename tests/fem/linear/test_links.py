"""The iteration for finite volumes, against an exact solution and against the factorisation."""

import numpy as np
import pytest

from axifem.fem.linear.links import LinkSolver

SIDE = 25


def square():
    """The solver of a grid whose nodes are numbered at random, its links and its points."""
    numbers = np.random.default_rng(0).permutation(SIDE**2).reshape(SIDE, SIDE)
    points = np.empty((2, SIDE**2))
    points[:, numbers] = np.indices((SIDE, SIDE))
    pairs = (numbers[:-1], numbers[1:]), (numbers[:, :-1], numbers[:, 1:])
    links = np.sort(np.hstack([np.reshape(pair, (2, -1)) for pair in pairs]), axis=0)
    return LinkSolver(links, points), links, points


def upwinded(flows, conductance):
    forward, backward = np.maximum([flows, -flows], 0.0) + conductance
    return np.array([[backward, -backward], [-forward, forward]])


@pytest.mark.parametrize("velocity", [(30, 20), (-30, 20), (30, -20), (-30, -20)])
def test_a_flow_in_any_direction_needs_no_factorisation(velocity, monkeypatch):
    solver, links, points = square()
    matrices = upwinded(velocity @ (points[:, links[1]] - points[:, links[0]]), 1.0)
    diagonal, load = np.ones(SIDE**2), 10 ** np.random.default_rng(1).uniform(-8, 0, SIDE**2)
    exact = solver.factorise(matrices, diagonal)(load)
    monkeypatch.delattr(LinkSolver, "factorise")
    assert solver.iterate(matrices, diagonal, load, np.ones(SIDE**2), 1e-3) == pytest.approx(exact, rel=1e-3)


@pytest.mark.parametrize("conductance", [0.1, 10.0, 1e3, 1e6])
def test_a_cosine_is_damped_as_it_should_be_however_slowly_the_iteration_converges(conductance):
    """The guess is a tenth too high everywhere, which strong diffusion hides from each correction."""
    solver, links, points = square()
    wave = np.cos(np.pi * (points[0] + 0.5) / SIDE)
    exact = 2 + wave / (1 + 2 * conductance * (1 - np.cos(np.pi / SIDE)))
    matrices = upwinded(np.zeros(links.shape[1]), conductance)
    found = solver.iterate(matrices, np.ones(SIDE**2), 2 + wave, 1.1 * exact, 5e-3)
    assert found == pytest.approx(exact, rel=5e-3)
