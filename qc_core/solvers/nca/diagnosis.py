"""Signs that the approximation, or its solution, has failed. No error bar includes them."""

from collections.abc import Mapping

import numpy as np

from qc_core.arrays import Named
from qc_core.solvers.nca.resolvents import LOOSEST
from qc_core.solvers.nca.solved import Solved
from qc_core.solvers.problem import REAL_SIGMA

ACAUSAL = 1e-3  # in energy scales
WEAK = 1.0  # of the tail's excess: half of Σ is then the approximation's own
LOST = 0.01


def findings(solved: Solved) -> Named:
    """`acausality` is the highest eigenvalue of Im Σ(ω), which lies at `acausal_omega`."""
    blocks = solved.problem.structure.to_blocks(solved.values[REAL_SIGMA].imag)
    highest = np.linalg.eigvalsh(blocks).max(axis=(0, 2, 3))
    numbers = {
        "acausality": max(highest.max(), 0),
        "acausal_omega": solved.mesh.transfers.omega[highest.argmax()],
        "tail_excess": solved.tail_excess,
        "lost_weight": solved.resolvents.lost_weight,
        "resolvent_residual": solved.resolvents.residual,
        "blocks": len(solved.space.sizes),
        "largest_block": solved.space.sizes.max(),
    }
    return {name: np.array(value, float) for name, value in numbers.items()}


def warning(found: Mapping[str, float], energy_scale: float) -> str:
    notes = []
    if found["acausality"] > ACAUSAL * energy_scale:
        notes.append(
            f"the NCA is not causal here, with Im Σ = +{found['acausality']:.2g} at "
            f"ω = {found['acausal_omega']:.2g}; raise the temperature, or use another solver"
        )
    if found["tail_excess"] > WEAK:
        notes.append(
            f"the coupling is weak for the NCA, whose Σ has {1 + found['tail_excess']:.2g} times "
            "the exact weight; check with another solver"
        )
    if found["lost_weight"] > LOST:
        notes.append(f"the mesh misses the sum rule of G by {found['lost_weight']:.2g}")
    if not found["resolvent_residual"] <= LOOSEST:
        notes.append("the resolvents did not converge")
    return "; ".join(notes)
