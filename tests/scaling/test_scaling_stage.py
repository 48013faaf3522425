import io

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from qc_core.campaign.stages.scaling import extrapolations_table, scaling, transitions_table

SIZES = (1, 4, 8, 16, 32)


def neel_temperature(size):
    return 0.8 / (3.5 + np.log(size) / 2)


def summary(sizes=SIZES, dimension=2, power=2, **changes):
    """A campaign that follows the forms exactly, but for the energy of the smallest cluster."""
    rows = [
        {"method": "dca", "solver": "ctqmc", "cluster": size, "Nc": size, "T": temperature}
        | {"seed": 1, "kind": "hubbard", "lattice": "square", "t": 1.0, "U": 4.0}
        | {"filling": "density=1", "mu": 2.0, "mu_err": 0.0, "density": 1.0, "density_err": 0.0}
        | {"energy": -0.7 + 0.2 / size ** (power / dimension) + (size == sizes[0])}
        | {"energy_err": 1e-4, "double_occupancy": 0.13, "double_occupancy_err": 1e-4}
        | {"lambda_antiferro": 1 - 0.3 * np.log(temperature / neel_temperature(size))}
        | {"lambda_antiferro_err": 1e-3}
        | dict.fromkeys(("status", "solution_status", "vertex_status"), "converged")
        | changes
        for size in sizes
        for temperature in (0.25, 0.2, 0.17, 0.14)
    ]
    return pd.DataFrame(rows)


def limit(table, quantity="energy", **options):
    rows = extrapolations_table(scaling(table, **options))
    rows = rows[(rows["quantity"] == quantity) & ((rows["T"] == 0.25) | rows["T"].isna())]
    assert len(rows) == 1
    return rows.iloc[0]


def test_each_cluster_has_its_transition_and_tc_falls_logarithmically():
    rows = transitions_table(scaling(summary()))
    assert rows["Tc"].to_numpy() == pytest.approx(neel_temperature(np.array(SIZES)), abs=1e-4)
    assert set(rows["kind"]) == {"bracketed"}
    assert (rows["model"][0], rows["density"][0], rows["channel"][0]) == ("hubbard", 1, "antiferro")
    tc = limit(summary(), "Tc_antiferro")
    assert (tc["form"], tc["value"], tc["dof"]) == ("logarithmic", 0, 2)
    assert tc["chi2"] < 0.01


@pytest.mark.parametrize(
    ("method", "lattice", "sizes", "dimension", "power", "tc_form"),
    [
        ("dca", "square", SIZES, 2, 2, "logarithmic"),
        ("cdmft", "chain", SIZES, 1, 1, "hyperbolic"),
        ("dca", "cubic", SIZES, 3, 2, "power-law"),
        ("cdmft", "honeycomb", (2, 6, 8, 18), 2, 1, "logarithmic"),
    ],
)
def test_default_forms_and_exclusion(method, lattice, sizes, dimension, power, tc_form):
    table = summary(sizes, dimension, power, method=method, lattice=lattice)
    energy = limit(table)
    assert energy["value"] == pytest.approx(-0.7)
    assert energy["note"] == f"left out cluster {sizes[0]} (single cell, by default)"
    assert limit(table, "Tc_antiferro")["form"] == tc_form


@pytest.mark.parametrize(
    ("channel", "changes", "form"),
    [
        ("d-wave", {}, "kosterlitz-thouless"),
        ("d-wave", {"lattice": "cubic"}, "power-law-xy"),
        ("s-wave", {"filling": "density=0.8"}, "kosterlitz-thouless"),
        ("s-wave", {}, "logarithmic"),
        ("checkerboard", {"mu": 1.7}, "power-law-ising-2d"),
        ("checkerboard", {"mu": 1.7, "lattice": "cubic"}, "power-law-ising"),
        ("checkerboard", {"lattice": "cubic"}, "power-law"),
        ("spin(1,0)", {}, "logarithmic"),
    ],
)
def test_the_form_follows_the_symmetry_of_the_order(channel, changes, form):
    table = summary(sizes=(4,), **changes).rename(columns=lambda c: c.replace("antiferro", channel))
    assert limit(table, f"Tc_{channel}")["form"] == form


@pytest.mark.parametrize(
    ("names", "t_perp", "form", "lengths"),
    [
        (("2x2x1", "(2,2,0),(-2,2,0),(0,0,1)", "4x4x1"), 0.1, "power-law", [2, 8**0.5, 4]),
        (("2x2x1", "2x2x2", "(2,2,0),(-2,2,0),(2,0,2)"), 0.1, "power-law", np.cbrt([4, 8, 16])),
        (("2x2x1", "2x2x2", "4x4x1"), 0, "logarithmic", [2, 2, 4]),
    ],
)
def test_layers_are_scaled_in_the_length_that_grows(names, t_perp, form, lengths):
    table = summary(sizes=(4, 8, 16), lattice="layered", t_perp=t_perp)
    table["cluster"] = table["Nc"].map(dict(zip((4, 8, 16), names, strict=True)))
    assert limit(table, "Tc_antiferro")["form"] == form
    assert scaling(table)["size_point_x"].values[0] ** -0.5 == pytest.approx(lengths)


def test_a_series_has_only_the_channels_that_its_points_measured():
    table = summary(sizes=(4,))
    table.loc[3, "vertex_status"] = "unconverged"
    table.loc[:1, ["lambda_d-wave", "lambda_d-wave_err"]] = 0.5, 0.01
    table.loc[:, ["lambda_s-wave", "lambda_s-wave_err"]] = np.nan
    table.loc[:, ["lambda_p-wave", "lambda_p-wave_err"]] = 1.5, 0.01
    rows = transitions_table(scaling(table)).set_index("channel")
    assert rows["Tc_below"].dropna().to_dict() == {"d-wave": 0.2}
    assert rows["Tc_above"].dropna().to_dict() == {"p-wave": 0.25}
    assert "left out" not in rows["note"]["d-wave"]
    assert rows["note"]["s-wave"] == "not measured in this series"


@pytest.mark.parametrize("method", ["dca", "finite"])
def test_t_star_is_no_transition(method):
    table = summary(sizes=(4,), method=method)
    table["chi_uniform-spin"] = np.exp(-0.18 / table["T"]) / table["T"]
    table[["chi_uniform-spin_err", "lambda_uniform-spin", "lambda_uniform-spin_err"]] = 1e-3
    rows = transitions_table(scaling(table)).set_index("channel")
    assert rows["T_star"].dropna().to_dict() == pytest.approx({"uniform-spin": 0.18}, abs=0.002)
    assert rows["kind"]["uniform-spin"] == "none"


def test_the_limit_is_refitted_without_the_smallest_clusters():
    table = summary()
    table.loc[table["Nc"] == 4, "energy"] += 0.01
    fit = scaling(table).isel(extrapolation=0)
    assert list(fit["size_refit_Nc"]) == [8, 16] and list(fit["size_refit_dof"]) == [1, 0]
    assert fit["size_refit_value"].values == pytest.approx([-0.7, -0.7], abs=1e-9)
    energy = limit(table)
    assert abs(energy["value"] + 0.7) > 1e-4 and energy["trimmed"] == pytest.approx(-0.7, abs=1e-9)
    assert "moves" not in energy["note"]
    fewer = limit(table.query("Nc < 32"))
    assert "the limit moves to -0.7 without the clusters below Nc = 8" in fewer["note"]


def test_an_explicit_exclusion_replaces_the_default():
    energy = limit(summary(), exclude=[4])
    assert "poor fit" in energy["note"]
    assert energy["note"].endswith("left out cluster 4 (excluded)")
    assert limit(summary(), exclude=["1", 4])["dof"] == 1


def test_doubtful_points_are_named():
    table = summary()
    table.loc[table["Nc"] == 8, "solution_status"] = "noisy"
    table.loc[table["Nc"] == 32, ["solution_status", "energy"]] = "unconverged", 5.0
    spoilt = (table["Nc"] == 4) & (table["T"] == 0.2)
    table.loc[spoilt, ["vertex_status", "lambda_antiferro"]] = "sign-problem", 3.0
    energy = limit(table)
    assert (energy["value"], energy["dof"]) == pytest.approx((-0.7, 1))
    assert "used cluster 8 (noisy); left out cluster 32 (unconverged)" in energy["note"]
    rows = transitions_table(scaling(table)).set_index("Nc")
    assert rows["Tc"][4] == pytest.approx(neel_temperature(4), abs=1e-4)
    assert "left out T = 0.2 (sign-problem)" in rows["note"][4]
    assert rows["kind"][32] == "none"
    assert "left out cluster 32 (no Tc)" in limit(table, "Tc_antiferro")["note"]


@pytest.mark.parametrize(
    ("changes", "free"),
    [
        ({}, set()),
        ({"filling": "mu=2"}, set()),
        ({"mu": 1.7}, {"mu"}),
        ({"filling": "density=0.9", "mu": 1.0}, {"mu"}),
        ({"filling": "mu=1", "density": 0.9}, {"density"}),
    ],
)
def test_only_the_free_one_of_density_and_mu_is_extrapolated(changes, free):
    quantities = set(extrapolations_table(scaling(summary(**changes)))["quantity"])
    assert quantities == {"energy", "double_occupancy", "Tc_antiferro"} | free


def test_seeds_are_series_of_their_own():
    table = pd.concat([summary(), summary(seed=2, energy=-0.5)])
    rows = extrapolations_table(scaling(table)).query("quantity == 'energy' and T == 0.25")
    assert dict(zip(rows["seed"], rows["value"], strict=True)) == pytest.approx({1: -0.7, 2: -0.5})


def test_isolated_clusters_have_no_transition():
    table = summary(method="finite", chi_antiferro=1.0).drop(columns="lambda_antiferro")
    rows = transitions_table(scaling(table))
    assert set(zip(rows["kind"], rows["note"], strict=True)) == {
        ("none", "an isolated cluster has no transition")
    }
    assert "only empirical" in limit(table)["note"]


def test_the_dataset_holds_what_a_plot_needs():
    dataset = scaling(summary().query("Nc < 32 or T < 0.25"))
    fit = dataset.isel(extrapolation=0)
    assert list(fit["size_point_Nc"]) == [1, 4, 8, 16, 0]
    assert list(fit["size_point_used"]) == [False, True, True, True, False]
    assert fit["size_point_x"].values[:4] == pytest.approx([1, 1 / 4, 1 / 8, 1 / 16])
    assert fit["size_curve_y"].values == pytest.approx(-0.7 + 0.2 * fit["size_curve_x"].values)
    curve = dataset.isel(transition=0)
    exact = 1 - 0.3 * np.log(curve["tc_curve_x"].values / neel_temperature(1))
    assert curve["tc_curve_y"].values == pytest.approx(exact, abs=1e-4)


@pytest.mark.parametrize(
    "table",
    [
        summary(),
        summary().iloc[:0],
        summary().drop(columns=["lambda_antiferro", "lambda_antiferro_err"]),
        summary(solution_status="failed", vertex_status=None, energy=None, lambda_antiferro=None),
    ],
    ids=["full", "empty", "no channel", "all failed"],
)
def test_results_survive_their_files(table, tmp_path):
    dataset = scaling(pd.read_csv(io.StringIO(table.to_csv(index=False))))
    dataset.to_netcdf(tmp_path / "scaling.nc", engine="h5netcdf")
    stored = xr.load_dataset(tmp_path / "scaling.nc", engine="h5netcdf")
    xr.testing.assert_identical(stored, dataset)
    series = "method,solver,seed,model,lattice,t,U,filling,density,mu,"
    for make_table, header in (
        (
            transitions_table,
            "cluster,Nc,channel,Tc,Tc_err,kind,source,Tc_above,Tc_below,T_star,T_star_err,note",
        ),
        (
            extrapolations_table,
            "T,quantity,source,form,value,value_err,chi2,dof,trimmed,trimmed_err,note",
        ),
    ):
        assert make_table(stored).to_csv(index=False).splitlines()[0] == series + header
