"""report.html, and the files of its figures."""

import base64
from collections import defaultdict
from importlib.resources import files
from itertools import chain
from pathlib import Path
from typing import Any

import jinja2
import pandas as pd

from qc_core import __version__
from qc_core.campaign import storage
from qc_core.campaign.report import findings
from qc_core.campaign.report.exhibits import Exhibit, Gallery
from qc_core.campaign.report.fit_figures import limit_exhibits, transition_exhibits
from qc_core.campaign.report.point_figures import cluster_exhibits, sweep_exhibits
from qc_core.campaign.report.study import Study
from qc_core.campaign.report.wording import with_error
from qc_core.plots.style import house_style

# In every figure's metadata, so that a user's own files in figures/ are told apart and kept.
SIGNATURE = "qcluster report"
METADATA = {"png": {"Software": SIGNATURE}, "pdf": {"Creator": SIGNATURE, "CreationDate": None}}
OBSERVABLES = {"mu": "μ", "density": "n", "double_occupancy": "⟨n↑n↓⟩", "energy": "energy"}


def write_page(folder: Path, name: str) -> None:
    study = Study(folder)
    gallery = Gallery(study)
    figures = _draw(gallery, study.results.figures)
    page = _template().render(
        name=name,
        version=__version__,
        study=study,
        methods=set(study.points["method"]),
        doubts=findings.doubts(study),
        transitions=findings.transitions(study),
        limits=findings.limits(study),
        unattempted=findings.unattempted(study),
        figures=figures,
        omissions=gallery.omissions,
        measured=list(_measured(study).values()),
        points=[_point(gallery, point) for s in study.sweeps for _, point in s.iterrows()],
    )
    with storage.replacing(study.results.report) as scratch:
        scratch.write_text(page, encoding="utf-8")


def _template() -> jinja2.Template:
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    return environment.from_string((files(__package__) / "page.html").read_text(encoding="utf-8"))


def _draw(gallery: Gallery, folder: Path) -> dict[str, list[dict[str, Any]]]:
    """Save all figures, remove those of earlier reports, and return what each section shows."""
    sections, stems = defaultdict(list), set()
    sources = (transition_exhibits, limit_exhibits, cluster_exhibits, sweep_exhibits)
    with house_style():
        for exhibit in chain.from_iterable(source(gallery) for source in sources):
            image = base64.b64encode(_save(exhibit, folder)).decode()
            texts = {name: getattr(exhibit, name) for name in ("stem", "caption", "doubts")}
            sections[exhibit.section].append(texts | {"image": image})
            stems.add(exhibit.stem)
    for path in chain(folder.glob("*.png"), folder.glob("*.pdf")):
        if path.stem not in stems and SIGNATURE.encode() in path.read_bytes():
            path.unlink()
    return sections


def _save(exhibit: Exhibit, folder: Path) -> bytes:
    """Write the figure in both formats, and return the PNG."""
    figure = exhibit.figure
    # Left to savefig, each format would draw the figure twice: once only to lay it out.
    if engine := figure.get_layout_engine():
        engine.execute(figure)
    figure.set_layout_engine(None)
    for suffix, metadata in METADATA.items():
        with storage.replacing(folder / f"{exhibit.stem}.{suffix}") as scratch:
            figure.savefig(scratch, format=suffix, metadata=metadata)
    return (folder / f"{exhibit.stem}.png").read_bytes()


def _measured(study: Study) -> dict[str, str]:
    """The headings of the summary's columns that have errors."""
    responses = {
        f"{name}_{channel}": f"{symbol} {channel}"
        for channel in study.channels
        for name, symbol in (("chi", "χ"), ("lambda", "λ"))
    }
    return OBSERVABLES | {"sign": "sign"} | responses


def _point(gallery: Gallery, point: pd.Series) -> dict[str, Any]:
    numbers = [with_error(point[name], point[f"{name}_err"]) for name in _measured(gallery.study)]
    iterations = "" if pd.isna(point["iterations"]) else int(point["iterations"])
    colour = gallery.look(point).colour
    return dict(point) | {"numbers": numbers, "iterations": iterations, "colour": colour}
