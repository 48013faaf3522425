import pytest

BASE = "model: {lattice: square, U: 4}\ncluster: 4\n"


def column(campaign, *keys):
    return [tuple(point.parameters()[key] for key in keys) for point in campaign.points.values()]


def test_axes_multiply(load):
    campaign = load("""
        model: {lattice: square, U: [4, 6]}
        temperature: [1, 0.5, 0.25]
        cluster: [1, {vectors: [[2, 2], [-2, 2]]}]
        susceptibilities: [antiferro]
        spectra: {omega: {from: -1, to: 1, count: 3}, k: [[1, 0], [1, 1]]}
    """)
    expected = [(U, T, Nc) for U in (4, 6) for T in (1, 0.5, 0.25) for Nc in (1, 8)]
    assert column(campaign, "U", "T", "Nc") == expected
    spectra = {(p.spectra.omega, p.spectra.k) for p in campaign.points.values()}
    assert spectra == {((-1, 0, 1), ((1, 0), (1, 1)))}


@pytest.mark.parametrize(
    ("written", "values"),
    [
        ("{from: 0.1, to: 0.5, count: 5}", [0.1, 0.2, 0.3, 0.4, 0.5]),
        ("{from: -0.1, to: 0.2, count: 4}", [-0.1, 0, 0.1, 0.2]),
        ("{from: 8, to: 1, count: 4, spacing: log}", [8, 4, 2, 1]),
        ("[9, {from: 1, to: 2, count: 2}]", [9, 1, 2]),
    ],
)
def test_ranges_give_the_numbers_one_would_type(load, written, values):
    campaign = load(f"model: {{lattice: chain, U: {written}}}\ntemperature: 1\ncluster: 2")
    assert [point.model.U for point in campaign.points.values()] == values


def test_cases_merge_sections_and_replace_the_rest(load):
    campaign = load("""
        model: {lattice: square, U: 4, density: 0.9}
        temperature: {from: 1, to: 0.25, count: 3, spacing: log}
        cases:
          - {cluster: 1, temperature: {from: 3, to: 1, count: 3}}
          - {cluster: 4, beta: 4, model: {mu: 1}}
    """)
    assert column(campaign, "Nc", "T", "U", "filling") == [
        (1, 3, 4, "density=0.9"),
        (1, 2, 4, "density=0.9"),
        (1, 1, 4, "density=0.9"),
        (4, 0.25, 4, "mu=1"),
    ]


def test_a_point_asked_for_twice_gets_the_stricter_request(load):
    campaign = load(
        BASE + "temperature: 0.5\ncases:\n"
        "- {solver: {error: 0.001, max_minutes: 1}, spectra: true}\n"
        "- {cluster: 2x2, solver: {max_minutes: 5}, susceptibilities: antiferro}"
    )
    (point,) = campaign.points.values()
    assert (point.solver.error, point.solver.max_minutes) == (0.001, 5)
    assert point.stages == ("tile", "solve", "vertex", "spectra")


@pytest.mark.parametrize(("vertex", "minutes"), [("{}", 2), ("{max_minutes: 30}", 30)])
def test_the_vertex_budget_follows_the_solver_unless_given(load, vertex, minutes):
    campaign = load(BASE + f"beta: 1\nsolver: {{max_minutes: 2}}\nvertex: {vertex}")
    assert [point.vertex.max_minutes for point in campaign.points.values()] == [minutes]


@pytest.mark.parametrize(
    ("written", "names"),
    [
        ("1", ("1",)),
        ("[8]", ("(2,2),(-2,2)", "4x2")),
        ("[4×2, 1]", ("1", "4x2")),
        ("[{vectors: [[2, -2], [2, 2]]}]", ("(2,2),(-2,2)",)),
        ("['(2, 2), (-2, 2)']", ("(2,2),(-2,2)",)),
    ],
)
def test_excluded_clusters_get_the_names_of_the_summary(load, written, names):
    campaign = load(f"""
        model: {{lattice: square}}
        beta: 1
        cluster: [1, 8, 4x2]
        scaling: {{form: 1/l, exclude: {written}}}
    """)
    assert (campaign.form, campaign.exclude) == ("1/L", names)


def test_cores_and_jobs_make_no_new_points(load):
    campaign = load(
        BASE + "beta: 1\nsusceptibilities: antiferro\nsolver: {cores: [1, 4, 2]}\n"
        "vertex: {jobs: [1, 3, 2]}"
    )
    assert [(p.solver.cores, p.vertex.jobs) for p in campaign.points.values()] == [(4, 3)]


def test_a_case_without_channels_does_not_tighten_the_vertex(load):
    case = "{susceptibilities: antiferro, vertex: {error: 0.1, max_minutes: 1}}"
    (point,) = load(BASE + f"beta: 1\ncases: [{{}}, {case}, {{}}]").points.values()
    assert (point.vertex.error, point.vertex.max_minutes) == (0.1, 1)


def test_cooling_and_heating_are_different_points(load):
    campaign = load(BASE + "temperature: [1, 2]\nsequence: [Cooling, heating]")
    expected = [(1, "cooling"), (1, "heating"), (2, "cooling"), (2, "heating")]
    assert column(campaign, "T", "sequence") == expected
