"""A decomposition's tree as a chart whose clusters can be clicked."""

from __future__ import annotations

from collections.abc import Sequence

import plotly.graph_objects as go

from engine.decomposition.tree import Decomposition
from engine.views.colors import CURRENT, INK

MOST_CLUSTERS = 600


def tree_chart(tree: Decomposition, picked: int, sizes: Sequence[int] = ()) -> go.Figure:
    """The root is on top. A large tree shows its largest clusters, and the way to the one picked."""
    shown = _shown(tree, picked)
    depth, order, waiting = {tree.root: 0}, [], [tree.root]
    while waiting:
        order.append(cluster := waiting.pop())
        for child in tree.children(cluster):
            if child in shown:
                depth[child] = depth[cluster] + 1
                waiting.append(child)
    across: dict[int, float] = {}
    links: list[tuple[int, int]] = []
    tips = 0
    for cluster in reversed(order):
        children = [child for child in tree.children(cluster) if child in shown]
        across[cluster] = sum(map(across.__getitem__, children)) / len(children) if children else tips
        tips += not children
        links += [(cluster, child) for child in children]
    inside = {picked}
    for parent, child in reversed(links):
        if parent in inside:
            inside.add(child)

    def branches(chosen: list[tuple[int, int]], color: str, width: float) -> go.Scatter:
        return go.Scatter(
            x=[x for a, b in chosen for x in (across[a], across[b], across[b], None)],
            y=[y for a, b in chosen for y in (depth[a], depth[a], depth[b], None)],
            mode="lines",
            line={"color": color, "width": width},
            hoverinfo="skip",
        )

    def describe(cluster: int) -> str:
        entries = f"<br>Table entries: {sizes[cluster]:,}" if cluster < len(sizes) else ""
        return (
            f"<b>Cluster {cluster + 1}</b><br>Edges: {tree.edge_counts[cluster]:,}"
            f"<br>Boundary units: {tree.widths[cluster]}{entries}"
        )

    dot = 10 if len(order) < 150 else 7
    clusters = go.Scatter(
        x=[across[cluster] for cluster in order],
        y=[depth[cluster] for cluster in order],
        customdata=order,
        hovertext=[describe(cluster) for cluster in order],
        hoverinfo="text",
        mode="markers",
        marker={
            "size": [18 if c == picked else dot if tree.children(c) else dot - 3 for c in order],
            "color": [tree.widths[cluster] for cluster in order],
            "colorscale": "Purples",
            "cmin": 0,
            "cmax": max(1, tree.width),
            "opacity": 1,
            "line": {
                "color": [CURRENT if cluster == picked else INK for cluster in order],
                "width": [4 if cluster == picked else 0.5 for cluster in order],
            },
            "colorbar": {
                "title": {"text": "Boundary units", "side": "right"},
                "thickness": 10,
                "dtick": 1 + tree.width // 10,
            },
        },
        unselected={"marker": {"opacity": 1}},
    )
    lit = [link for link in links if link[0] in inside]
    return go.Figure(
        [branches(links, "#B8C1CC", 1), branches(lit, CURRENT, 1.6), clusters],
        {
            "template": "none",
            "height": 520,
            "showlegend": False,
            "margin": {"l": 0, "r": 0, "t": 10, "b": 0},
            "xaxis": {"visible": False},
            "yaxis": {"visible": False, "autorange": "reversed"},
        },
    )


def _shown(tree: Decomposition, picked: int) -> set[int]:
    shown = set(sorted(range(len(tree)), key=lambda c: (tree.edge_counts[c], c))[-MOST_CLUSTERS:])
    cluster: int | None = picked
    while cluster is not None:
        shown |= {cluster, *tree.children(cluster)}
        cluster = tree.parents.get(cluster)
    return shown
