"""The table of ranked clusters that `qcluster clusters` prints."""

from qc_core.campaign.limits import MAX_SEARCHED_SITES
from qc_core.campaign.values import choose
from qc_core.lattice import LATTICES, Cluster, best_cluster, make_lattice, ranked_clusters


def cluster_rows(lattice_name: str, sizes: range, top: int) -> list[dict[str, object]]:
    """The `top` clusters of each size, or all for 0, and always the one a bare size gives."""
    lattice = make_lattice(choose(lattice_name, LATTICES))
    if sizes[-1] > MAX_SEARCHED_SITES:
        raise ValueError(f"the search goes up to {MAX_SEARCHED_SITES} sites; lower --sites")
    if top < 0:
        raise ValueError(f"--top {top} is negative; give a number of clusters, or 0 for all")
    # A span skips the sizes that the lattice lacks; such a size on its own gets the refusal.
    possible = [size for size in sizes if size % lattice.n_orbitals == 0] or sizes
    rows = []
    for size in possible:
        best = best_cluster(lattice, size)
        for rank, cluster in enumerate(ranked_clusters(lattice, size), start=1):
            chosen = cluster.identity(open=False) == best.identity(open=False)
            if chosen or not top or rank <= top:
                rows.append(_row(cluster, f"{rank}*" if chosen else f"{rank}"))
    return rows


def _row(cluster: Cluster, rank: str) -> dict[str, object]:
    return {
        "Nc": cluster.n_sites,
        "rank": rank,
        "vectors": cluster.vectors.tolist(),
        "bipartite": "yes" if cluster.bipartite else "no",
        "imperfection": cluster.imperfection,
        "bipartite imperfection": cluster.bipartite_imperfection if cluster.bipartite else "-",
        "point group order": cluster.point_group_order,
    }
