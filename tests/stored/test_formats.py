"""Files that earlier releases stored must open, whole. Never regenerate or edit these.

Each `format<N>/` is the folder of one point, as `qcluster run` left it, beside its campaign file.
"""

import shutil
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import qc_core
from qc_core.campaign import storage, survey
from qc_core.campaign.allowance import Allowance
from qc_core.campaign.layout import PointFiles
from qc_core.campaign.plan import load_campaign
from tests.exact import Exact, assert_agrees, ring

FORMATS = range(1, storage.FORMAT_VERSION + 1)
EXACT = Exact(ring(2), U=2, mu=0.6, beta=1)


@pytest.fixture(params=FORMATS)
def stored(request, tmp_path):
    folder = shutil.copytree(Path(__file__).parent / f"format{request.param}", tmp_path / "copy")
    ((name, point),) = load_campaign(folder / "campaign.yaml").points.items()
    return point, PointFiles(folder / name)


def test_the_campaign_finds_its_results_and_has_nothing_to_do(stored):
    assert survey.needs(*stored) == {}


def test_results_hold_their_numbers(stored):
    _, files = stored
    solution, vertex, spectra = (
        storage.read(files.result(s)) for s in ("solve", "vertex", "spectra")
    )
    assert_agrees(solution.energy.values, solution.energy_err.values, EXACT.energy, 0.003)
    assert_agrees(vertex.chi.values, vertex.chi_err.values, EXACT.susceptibility([1, -1]), 0.01)
    assert np.allclose(qc_core.spectra(solution).dos, spectra.dos, atol=0.02)
    assert xr.load_dataset(files.result("solve"), engine="h5netcdf").equals(solution)


def test_checkpoints_are_taken_up(stored):
    point, files = stored
    old, lines = storage.read(files.result("solve")), []
    error = 0.7 * np.abs(old.sigma_err[0].real).max().item()
    tighter = point.model_copy(update={"solver": point.solver.model_copy(update={"error": error})})
    new = qc_core.solve(
        tighter, progress=lines.append, allowance=Allowance(files.checkpoint("solve"))
    )
    assert new.attrs["iterations"] > old.attrs["iterations"]
    assert np.array_equal(new.history_energy[: old.attrs["iterations"]], old.history_energy)

    vertex = qc_core.vertex(
        old, point, lines.append, allowance=Allowance(files.checkpoint("vertex"))
    )
    assert np.allclose(vertex["chi"], storage.read(files.result("vertex"))["chi"], rtol=1e-3)
    assert not any(line.startswith("warning") for line in lines)
