"""Numbers and names as the report prints them."""

import math
from collections.abc import Iterable

QUANTITIES = {"Tc_antiferro": "T_N", "double_occupancy": "double occupancy", "mu": "μ"}
NO_NUMBER = "–"
ROUNDING = 1e-7  # a smaller error is that of the arithmetic, and no measure of the result


def with_error(value: float, error: float) -> str:
    """0.2301(12): two digits of the error, which are the last two of the value."""
    if not math.isfinite(value):
        return NO_NUMBER
    if not math.isfinite(error):
        return f"{value:.3g}(?)"
    if error < ROUNDING:
        return f"{round(value, 6) + 0:.6g}"
    decimals = 1 - int(f"{error:.1e}".partition("e")[2])
    shown = f"{round(value, decimals) + 0:.{max(decimals, 0)}f}"
    if decimals > 1:
        return f"{shown}({round(error * 10**decimals)})"
    return f"{shown}({round(error, decimals):.{max(decimals, 0)}f})"


def goodness(chi2: float, dof: int) -> str:
    """χ²/dof as the fraction that it is: 25/1 says more than 25."""
    if not math.isfinite(chi2):
        return NO_NUMBER
    return f"{chi2:.{1 if chi2 < 100 else 0}f}/{dof}"


def quantity_name(column: str) -> str:
    return QUANTITIES.get(column, column)


def cluster_name(cluster: str, n_sites: int) -> str:
    return f"Nc = {n_sites}" + ("" if cluster == str(n_sites) else f", {cluster}")


def listed(items: Iterable[str], most: int = 12) -> str:
    """The distinct items, or the first few and a count of the rest."""
    items = list(dict.fromkeys(items))
    rest = f" and {len(items) - most} more" if len(items) > most else ""
    return ", ".join(items[:most]) + rest


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}" + "s" * (count != 1)
