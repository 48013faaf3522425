"""Files as people write them give the same campaign as a clean one."""

import codecs

import pytest

from qc_core.campaign.plan import load_campaign

CLEAN = """\
name: étude
model:
  lattice: square
  tp: -0.2
  U: 4
temperature: [1, 0.5]
cluster: 2x2
solver:
  error: 0.001
spectra: true
"""

ENCODED = {
    "byte-order mark": codecs.BOM_UTF8 + CLEAN.encode(),
    "UTF-16": CLEAN.encode("utf-16"),
    "UTF-16, big-endian, unmarked": CLEAN.encode("utf-16-be"),
    "UTF-32": CLEAN.encode("utf-32"),
    "Windows code page": CLEAN.replace("2x2", "2×2").encode("cp1252"),
    "UTF-8 with a Windows comment": CLEAN.encode() + "# 20 °C".encode("cp1252"),
    "a comment in another code page": CLEAN.encode() + "# 計算、温度".encode("cp932"),
    "accents stored apart": CLEAN.replace("é", "e\u0301").encode(),
    "CRLF": CLEAN.replace("\n", "\r\n").encode(),
}


@pytest.mark.parametrize("content", ENCODED.values(), ids=ENCODED)
def test_encodings(load, content):
    assert load(content) == load(CLEAN)


@pytest.mark.parametrize(
    ("clean", "typed"),
    [
        ("0.001", "1e-3"),
        ("0.001", "'0.001'"),
        ("0.001", "“0.001”"),
        ("-0.2", "−0.2"),
        ("U: 4", "u: 4.0"),
        ("U: 4", "U:\u00a04\t"),
        ("U: 4", "U: 4\n  mu: null\n  tpp: -0.0"),
        ("lattice: square", "Lattice: SQUARE"),
        ("2x2", "2×2"),
        ("2x2", "2 X 2"),
        ("2x2", "2 x 2"),
        ("2x2", "4"),
        ("2x2", "{vectors: [[2,2], [0,2]]}"),
        ("temperature: [1, 0.5]", "beta: [1,2]"),
        ("[1, 0.5]", "{from: 1, to: 0.5, count: 2}"),
        ("spectra: true", "spectra: Yes\norder: none\ncases: []"),
        ("spectra: true", "spectra: {}"),
    ],
)
def test_spellings(load, clean, typed):
    assert clean in CLEAN
    assert load(CLEAN.replace(clean, typed)) == load(CLEAN)


@pytest.mark.parametrize("name", ["1.10", "no", "my study, part 2"])
def test_a_name_stays_text(load, name):
    assert load(CLEAN.replace("étude", name)).results.folder.parts == ("results", name)


def test_defaults(load):
    campaign = load("{model: {lattice: chain}, temperature: 1, cluster: 2}")
    (point,) = campaign.points.values()
    assert campaign.name == "study"
    assert (point.method, point.model.density, point.model.mu) == ("dca", 1, None)
    assert (point.solver.error, point.solver.max_minutes, point.vertex.error) == (0.01, 30, 0.005)
    assert point.stages == ("tile", "solve")


def test_a_path_with_spaces_and_accents_names_the_campaign(tmp_path):
    path = tmp_path / "mes données" / "Néel à 2×2.yaml"
    path.parent.mkdir()
    path.write_text(CLEAN.replace("name: étude\n", ""), encoding="utf-8")
    assert load_campaign(path).results.folder.parts == ("results", "Néel à 2×2")


def test_a_list_without_spaces_is_still_a_list(load):
    campaign = load(CLEAN.replace("U: 4", "U: [0,4,10]"))
    assert {point.model.U for point in campaign.points.values()} == {0, 4, 10}
