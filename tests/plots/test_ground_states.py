"""The report of a campaign that mixes T = 0 with T > 0, and CPT and the VCA with a bath."""

from contextlib import chdir

import numpy as np
import pytest
import yaml

import qc_core
from qc_core.campaign import jobs, storage
from qc_core.campaign.layout import Results
from qc_core.campaign.plan import load_campaign
from qc_core.campaign.report import page
from qc_core.campaign.report.exhibits import Gallery
from qc_core.campaign.report.study import Study
from qc_core.campaign.report.wording import figures_called
from qc_core.plots.elements import Elements
from qc_core.plots.fermi_surface import fermi_surface_figure
from qc_core.plots.free import FreeBands
from qc_core.plots.solution import anomalous_figure
from qc_core.plots.style import Look

SPECTRA = {"omega": [-1, 0, 1], "k": [[0], [0.5], [1]]}
SUPERCELL = {"vectors": [[6]], "parts": [[[0], [1], [2], [3]], [[4], [5]]]}
CAMPAIGN = {
    "model": {"lattice": "chain", "U": 4},
    "temperature": 0,
    "cluster": 2,
    "cases": [
        {"method": "vca", "order": "antiferro", "temperature": [0, 0.04, 0.6]}
        | {"model": {"lattice": "square"}, "cluster": "2x2"},
        {"method": "cpt", "cluster": [2, 4, 6, SUPERCELL], "spectra": SPECTRA},
        *({"method": "dca", "solver": {"kind": "ed", "bath_sites": n}} for n in (2, 4)),
    ],
}


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder = tmp_path_factory.mktemp("ground")
    (folder / "study.yaml").write_text(yaml.safe_dump(CAMPAIGN))
    campaign = load_campaign(folder / "study.yaml")
    results = Results(folder / campaign.results.folder)
    for name, point in campaign.points.items():
        datasets = {"tile": qc_core.tile(point), "solve": qc_core.solve(point)}
        if point.spectra:
            datasets["spectra"] = qc_core.spectra(datasets["solve"])
        for stage, dataset in datasets.items():
            storage.write(dataset, results.point(name).result(stage))
    with chdir(folder):
        jobs.summary(campaign)
        jobs.scaling(campaign)
    return Study(results.folder)


@pytest.fixture(scope="module")
def figures(study):
    gallery = Gallery(study)
    return {e.stem: e.figure for source in page.SOURCES for e in source(gallery)}


def lines(figure, gid):
    return [line for axes in figure.axes for line in axes.lines if line.get_gid() == gid]


def test_only_loops_converge_and_only_warm_points_have_times(figures):
    def named(section):
        return {stem.split("_")[1] for stem in figures if stem.startswith(f"{section}_")}

    assert named("convergence") == {"DCA"}
    assert named("green") == named("potential") == {"VCA"}
    assert named("sigma") == {"DCA", "VCA", "CPT"}


def test_the_star_is_the_lowest_point_of_each_section(figures):
    figure = figures["potential_VCA_antiferro_square_Nc4_2x2"]
    stars = lines(figure, "stationary")
    curves = [line for line in figure.axes[0].lines if line.get_label().startswith("T =")]
    assert len(stars) == len(curves) == 3
    assert stars[0].get_xdata()[0] != stars[-1].get_xdata()[0]
    for star, curve in zip(stars, curves, strict=True):
        lowest = curve.get_xydata()[curve.get_ydata().argmin()]
        assert star.get_xydata()[0] == pytest.approx(lowest, abs=1e-6)


def test_no_axis_loses_the_ground_state(figures):
    for quantity in ("energy", "order_parameter", "weiss_field", "grand_potential"):
        (name,) = figures_called(f"observable_{quantity}_T", figures)
        axes = figures[name].axes[0]
        assert axes.get_xscale() == "linear"
        assert axes.get_xlim()[0] <= 0


def test_the_bath_is_an_axis(figures):
    x, residual = figures["observable_bath_residual_bath_sites"].axes[0].lines[0].get_data()
    assert list(x) == [2, 4]
    assert residual[1] < residual[0]


def test_the_occupation_has_the_symmetry_of_particles_and_holes(figures):
    n = np.array(figures["occupation_CPT_chain_Nc2"].axes[0].lines[0].get_ydata(), float)
    assert n + n[::-1] == pytest.approx(1, abs=1e-6)
    assert 0.8 < n[0] < 1


def test_a_supercell_shows_its_clusters_and_enters_no_size_fit(study, figures):
    (figure,) = (f for stem, f in figures.items() if stem.startswith("cluster") and "_as_" in stem)
    assert sorted(len(line.get_xdata()) // 3 for line in lines(figure, "bonds")) == [1, 3]
    fit = study.extrapolations.query("method == 'cpt' and quantity == 'energy'").iloc[0]
    assert fit["dof"] == 1
    assert "(several clusters)" in fit["note"]


@pytest.mark.parametrize(("quantity", "lieb_wu"), [("energy", -0.573729), ("gap", 1.286727)])
def test_the_limit_of_exact_points_has_an_honest_error(study, quantity, lieb_wu):
    fit = study.extrapolations.query(f"method == 'cpt' and quantity == '{quantity}'").iloc[0]
    assert 0.3 < abs(fit["value"] - lieb_wu) / fit["value_err"] < 2


def test_the_page_speaks_of_no_monte_carlo(study, monkeypatch):
    monkeypatch.setattr(page, "SOURCES", (page.spectra_exhibits,))
    monkeypatch.setattr(page, "_save", lambda exhibit, folder: b"")
    page.write_page(study.results.folder, "study", None)
    text = study.results.report.read_text(encoding="utf-8")
    for words in ("Monte Carlo", "maximum entropy", "<th>sign", "jackknife", "default bath"):
        assert words not in text
    for words in ("<th>Weiss field", "<th>Ω", "<th>bath residual", "<th>truncation", "(CPT)"):
        assert words in text


def test_the_map_of_sigma_is_that_of_the_atom_on_one_site():
    keys = {"method": "cpt", "cluster": 1, "temperature": 0, "spectra": {"omega": [0, 1]}}
    point = qc_core.point(model={"lattice": "square", "U": 4}, **keys)
    spectra = qc_core.spectra(qc_core.solve(point))
    figure = fermi_surface_figure(spectra, FreeBands(point.build_cluster().lattice, 1), Look())
    drawn = np.asarray(figure.axes[1].collections[0].get_array())
    assert drawn == pytest.approx(4**2 / (4 * spectra.attrs["broadening"]))  # Σ = U/2 + U²/4z


def test_pairs_add_the_anomalous_elements():
    keys = {"method": "vca", "order": "s-wave", "cluster": 2, "temperature": 0}
    solution = qc_core.solve(qc_core.point(model={"lattice": "chain", "U": -4}, **keys))
    elements = Elements.of(solution)
    curves = dict(zip(elements.indices, elements.curves(solution["sigma"]), strict=True))
    assert np.array_equal(curves["0, 1"], solution["sigma"][:, 0, 0, 0, 1])
    for stored in (solution, solution.drop_vars(["anomalous_sigma", "anomalous_sigma_err"])):
        drawn = anomalous_figure(stored, Look()).axes[0].lines[0].get_ydata()
        assert list(drawn) == list(solution["sigma"].values[: len(drawn), 0, 0, 1, 0].real)
