"""The orders of a series, and the summary's columns that hold their sizes."""

from qc_core.campaign.fits.rows import Row

FERRO, FERRO_CHANNEL = "ferro", "uniform-spin"


def orders_of(series: Row) -> list[str]:
    return [name for name in series.get("order", "none").split("+") if name != "none"]


def order_columns(series: Row) -> dict[str, str]:
    """By the order's name."""
    orders = orders_of(series)
    return {name: "order_parameter" + f"_{name}" * (len(orders) > 1) for name in orders}


def channel_of(order: str) -> str:
    """The channel whose susceptibility diverges where the order sets in."""
    return FERRO_CHANNEL if order == FERRO else order


def is_forced(series: Row) -> bool:
    """Whether a field couples to the order, which then is there at every temperature."""
    return bool(series.get("order_field") or (series.get("order") == FERRO and series.get("field")))
