import subprocess
import sys

import numpy as np
import pytest

import qc_core
from qc_core.campaign.points import Point
from qc_core.campaign.schema import Model, Solver

MODEL = {"lattice": "square", "U": 4}
SNAKE = {"vectors": [[2, 0], [0, 2]], "sites": [[0, 0], [1, 0], [1, 1], [2, 1]]}


def point(**keys):
    return qc_core.point(**{"model": MODEL, "temperature": 0.5, "cluster": "2x2", **keys})


def test_folder_names_are_fixed_across_releases():
    """If this fails, users' finished points would be computed again."""
    assert point().id == "dca_square_2x2_U4_n1_T0.5_942fc4df"
    assert point(cluster=8, temperature=1 / 3, method="cdmft").id == (
        "cdmft_square_v2_2-m2_2_U4_n1_T0.3333_c776de11"
    )


def test_new_keys_at_their_defaults_keep_the_digest():
    class LaterModel(Model):
        field: float = 0.0

    class LaterSolver(Solver):
        time_step: float | None = None

    class LaterPoint(Point):
        model: LaterModel
        solver: LaterSolver
        shift: str = "none"

    later = LaterPoint.model_validate_json(point().model_dump_json())
    assert later.digest == point().digest
    assert later.model_copy(update={"shift": "half"}).digest != point().digest


@pytest.mark.parametrize(
    "keys",
    [
        {"model": {**MODEL, "U": np.float64(4), "t": 1, "density": 1}},
        {"temperature": None, "beta": 2},
        {"temperature": 0.5 + 1e-15},
        {"cluster": np.int64(4)},
        {"cluster": {"vectors": np.array([[0, 2], [2, 2]])}},
        {"cluster": SNAKE},
        {"solver": {"error": 1, "max_minutes": 1}, "vertex": {"error": 1}},
        {"susceptibilities": ["antiferro"], "spectra": {"omega": np.linspace(-1, 1, 5)}},
    ],
)
def test_same_physics_same_folder(keys):
    assert point(**keys).id == point().id


def test_other_physics_other_digest():
    changes = [{"t": 2}, {"tp": 0.1}, {"tpp": 0.1}, {"t_diagonal": 0.1}, {"U": 4.000001}]
    changes += [{"mu": 0}, {"mu": 1}, {"density": 0.9}, {"lattice": "triangular"}]
    points = [point(model=MODEL | change) for change in changes]
    points += [point(), point(seed=0), point(temperature=0.51), point(cluster="4x1")]
    points += [point(method="finite"), point(method="cdmft"), point(method="cdmft", cluster=SNAKE)]
    assert len({p.digest for p in points}) == len(points)


def test_tiles_of_one_superlattice_have_names_of_their_own():
    names = {point(method="cdmft", cluster=c).parameters()["cluster"] for c in ("2x2", SNAKE)}
    assert len(names) == 2


def test_json_round_trip():
    original = point(
        model={**MODEL, "mu": 0, "tp": -0.1},
        temperature=1 / 3,
        method="cdmft",
        cluster=SNAKE,
        spectra={"k": [[1, 0]], "omega": {"from": -1, "to": 1, "count": 3}},
    )
    copy = Point.model_validate_json(original.model_dump_json())
    assert copy == original
    assert sorted(copy.build_cluster().sites[:, :2].tolist()) == SNAKE["sites"]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"temperature": [1, 2]}, "temperature: a list is not a number"),
        ({"model": {**MODEL, "UU": 1}}, "model.uu: unknown key; did you mean U"),
        ({"cases": [{}]}, "cases: a single point has no cases"),
        ({"cluster": 9, "susceptibilities": "antiferro"}, "cluster: 3x3 is not bipartite"),
    ],
)
def test_the_api_refuses_as_a_file_does(keys, message):
    with pytest.raises(qc_core.InputError, match=f"^{message}"):
        point(**keys)


def test_points_and_the_command_line_import_no_numerics():
    code = "import sys, qc_core.cli, qc_core.campaign.points; print(*sys.modules)"
    modules = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"numpy", "numba", "xarray", "snakemake"} & set(modules)


def test_the_normal_state_s_share_of_the_budget_is_no_physics():
    keys = {"model": {"lattice": "square", "U": 4}, "beta": 5, "cluster": 1, "order": "antiferro"}
    usual, other = (qc_core.point(solver={"normal_share": x}, **keys) for x in (0.2, 0.5))
    assert usual.digest == other.digest
    with pytest.raises(qc_core.InputError, match="between 0 and 1"):
        qc_core.point(solver={"normal_share": 1}, **keys)
