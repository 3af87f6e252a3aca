"""Charts as plotly figures, for the dashboard."""

from __future__ import annotations

from typing import Any

import plotly.graph_objects as go

from engine.report.charts import Chart, Series
from engine.report.measures import spell_share
from engine.views import colors
from engine.views.histogram import Mark, add_marks
from engine.views.text import chart_text


def plotly_figure(chart: Chart) -> go.Figure:
    figure = go.Figure()
    if chart.boxes:
        names = ("lowerfence", "q1", "median", "q3", "upperfence")
        figure.add_box(
            x=list(range(1, len(chart.boxes) + 1)),
            **dict(zip(names, zip(*chart.boxes, strict=True), strict=True)),
            name="Ensemble",
            fillcolor=colors.SAMPLE,
            line={"color": colors.INK, "width": 1},
            hoverinfo="skip",
        )
    figure.add_traces([_trace(chart, series) for series in chart.series])
    add_marks(figure, [Mark(pin.name, pin.at, pin.color) for pin in chart.pins])
    if chart.majority_line:
        figure.add_hline(0.5, line={"color": colors.INK, "width": 1, "dash": "dot"})
    left, right = chart.x_range
    scale = {"type": "log", "exponentformat": "power"} if chart.log else {"tickformat": "~%"}
    figure.update_layout(
        template="plotly_white",
        height=380 + 22 * len(chart.pins),
        margin={"l": 10, "r": 10, "t": 15 + 22 * len(chart.pins), "b": 10},
        font={"color": colors.INK, "size": 13},
        showlegend=True,
        legend={"orientation": "h", "yref": "container", "y": 0, "yanchor": "bottom", "x": 0},
        xaxis={
            "title": chart_text(chart.x_title),
            "range": [left, right],
            "dtick": 1 if right - left < 20 else None,
            "tickformat": ",d",
            "automargin": True,
        },
        yaxis={"title": chart.y_title, "automargin": True, **scale},
    )
    return figure


def _trace(chart: Chart, series: Series) -> go.Bar | go.Scatter:
    points = chart.with_breaks(series)
    figures = [figure for _, figure in points]
    ends = [
        (0, 0) if f is None else [abs(end - f.value) for end in f.interval or (f.value,) * 2] for f in figures
    ]
    common: dict[str, Any] = {
        "x": [x + chart.nudge(series) for x, _ in points],
        "y": [None if figure is None else figure.value for figure in figures],
        "name": chart_text(series.name),
        "hovertext": [
            "" if figure is None else f"{chart_text(series.name)}<br>At {x:,g}: {spell_share(figure)}"
            for x, figure in points
        ],
        "hoverinfo": "text",
        "error_y": {
            "arrayminus": [below for below, _ in ends],
            "array": [above for _, above in ends],
            "color": colors.INK,
            "thickness": 1,
            "width": 6 if len(points) < 25 else 0,
        },
    }
    if series.kind == "bars":
        return go.Bar(width=0.85 * chart.step, marker_color=series.color, **common)
    if series.kind == "dots":
        marker = {
            "color": series.color,
            "symbol": series.symbol,
            "size": 11,
            "line": {"color": "white", "width": 1},
        }
        return go.Scatter(mode="markers", marker=marker, **common)
    line = {"color": series.color, "width": 1.5, "dash": "dash" if series.kind == "dashes" else "solid"}
    return go.Scatter(mode="lines+markers", line=line, marker={"size": 4}, **common)
