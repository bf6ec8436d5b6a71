"""Synthetic gold and iron deposits, with realisations conditioned on drill holes through a hidden truth."""

from collections.abc import Mapping

import numpy as np

from headframe.columns import column_of
from headframe.common.v1.columns_pb2 import Column
from headframe.orebody.v1.orebody_pb2 import BlockModel
from headframe_examples.synthetic.fields import unit_axes
from headframe_examples.synthetic.gaussian import Array, Simulator, Variogram, drilled

Counts = tuple[int, int, int]
"""Blocks along x, y and z."""
GOLD_MATERIALS = ("saprolite", "transition", "fresh")
GOLD_DENSITY = np.array([1.8, 2.3, 2.7])
GOLD_SIGMA = 0.8
ELEMENTS = "fe", "sio2", "al2o3", "p", "loi"
IRON_MEAN, IRON_SPREAD = np.array([58.2, 5.05, 1.0, 0.0355, 10.3]), np.array([0.018, 0.2, 0.2, 0.16, 0.09])
"""Per cent, and the standard deviation of its logarithm."""
IRON_CORRELATION = np.array(
    [
        [1.0, -0.75, -0.5, -0.1, -0.3],
        [-0.75, 1.0, 0.45, 0.0, -0.1],
        [-0.5, 0.45, 1.0, 0.15, 0.1],
        [-0.1, 0.0, 0.15, 1.0, 0.3],
        [-0.3, -0.1, 0.1, 0.3, 1.0],
    ]
)
GAP_BLOCKS = 20
"""Of air between mines, which lie side by side along x."""


def gold(
    mines: Mapping[str, Counts],
    realisations: int,
    seed: int = 0,
    size_m: tuple[float, float, float] = (16, 12, 9),
    hole_spacing: int = 8,
    variogram: Variogram = Variogram(),  # noqa: B008
    truth: bool = False,
) -> BlockModel:
    """Make blocks with x, y, z, mine, density, rock_type and au_1, au_2 and so on, in g/t.

    Grades are lognormal about a dipping lode, and rock hardens with depth. `truth` adds the hidden `true_au`.
    """
    grades, materials = [], []
    for index, counts in enumerate(mines.values()):
        shape = counts[::-1]
        w, v, u = unit_axes(shape)
        lean = np.random.default_rng([seed, index]).uniform(-0.2, 0.2)
        from_lode = ((u - 0.5) / 0.27) ** 4 + ((v - 0.5 - lean * (w - 0.5)) / 0.15) ** 2
        trend = 0.03 + 1.25 * np.exp(-from_lode)
        fields = Simulator(shape, variogram, drilled(shape, hole_spacing)).realisations(realisations, seed, index)
        grades.append([(trend * np.exp(GOLD_SIGMA * each - GOLD_SIGMA**2 / 2)).ravel().round(3) for each in fields])
        materials.append(np.broadcast_to(np.digitize(1 - w, (0.15, 0.3)), shape).ravel())
    material = np.concatenate(materials)
    columns = [column_of("density", GOLD_DENSITY[material]), column_of("rock_type", material, GOLD_MATERIALS)]
    columns += [
        column_of(f"au_{r}" if r else "true_au", np.concatenate([each[r] for each in grades]))
        for r in range(not truth, realisations + 1)
    ]
    return BlockModel(columns=[*_places(mines, size_m), *columns])


def iron(
    mines: Mapping[str, Counts],
    realisations: int,
    seed: int = 0,
    size_m: tuple[float, float, float] = (25, 25, 12),
    hole_spacing: int = 3,
    variogram: Variogram = Variogram((3, 8, 8), 0.1),  # noqa: B008
) -> BlockModel:
    """Make blocks with x, y, z, mine, density, and five correlated elements as fe_1, fe_2 and so on, in per cent.

    Mines are richer and poorer in turn, so that a blend is better than either.
    """
    grades = []
    for index, counts in enumerate(mines.values()):
        simulator = Simulator(counts[::-1], variogram, drilled(counts[::-1], hole_spacing))
        apart = np.array([list(simulator.realisations(realisations, seed, index, e))[1:] for e in range(len(ELEMENTS))])
        apart -= apart.mean(axis=(1, 2, 3, 4), keepdims=True)  # Or a small deposit may miss every band by chance.
        apart[0] += 0.3 * (-1) ** index
        joint = np.linalg.cholesky(IRON_CORRELATION) @ apart.reshape(len(ELEMENTS), -1)
        percent = IRON_MEAN[:, None] * np.exp(IRON_SPREAD[:, None] * joint - IRON_SPREAD[:, None] ** 2 / 2)
        grades.append(percent.reshape(len(ELEMENTS), realisations, -1))
    grade = np.concatenate(grades, axis=2)
    columns = [
        column_of(f"{name}_{r + 1}", grade[e, r].round(4 if name == "p" else 2))
        for e, name in enumerate(ELEMENTS)
        for r in range(realisations)
    ]
    return BlockModel(columns=[*_places(mines, size_m), column_of("density", np.full(grade.shape[2], 3.0)), *columns])


def _places(mines: Mapping[str, Counts], size_m: tuple[float, float, float]) -> list[Column]:
    """Every mine has its surface at the same elevation."""
    cells: list[Array] = []
    west = 0
    top = max(counts[2] for counts in mines.values())
    for index, (nx, ny, nz) in enumerate(mines.values()):
        z, y, x = np.indices((nz, ny, nx)).reshape(3, -1)
        cells.append(np.array([x + west, y, z + top - nz, np.full(len(x), index)]))
        west += nx + min(GAP_BLOCKS, nz)
    *along, mine = np.concatenate(cells, axis=1)
    places = [column_of(axis, size * (each + 0.5)) for axis, size, each in zip("xyz", size_m, along, strict=True)]
    return [*places, column_of("mine", mine, list(mines))]
