"""Drawings for the reliability study."""

from collections import Counter
from collections.abc import Mapping
from itertools import pairwise

import numpy as np
import pandas as pd
from matplotlib import pyplot as plt
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from gridstudies.reliability import Curtailment, MaxFlow, Reliability
from gridstudies.workbook.style import BLACK, BLUE, GREEN, GREY, ORANGE, RED

__all__ = ["bars_by_bus", "curtailed_blocks", "flow_graph", "savings", "truncation"]

Places = Mapping[str, tuple[float, float]]


def flow_graph(
    ax: Axes,
    flow: MaxFlow,
    places: Places,
    title: str,
    *,
    after: int | None = None,
    labels: int | None = None,
    path: int | None = None,
) -> None:
    """A small network as a graph from S to T, with its nodes at `places`.

    Arcs show their capacity, or flow/capacity `after` that many rounds. `labels` and `path` are
    the rounds whose labels are written and whose path is drawn heavy.
    """
    buses = flow.buses.rename(index=str)
    lines = flow.branches[["from_bus", "to_bus", "capacity_mw"]].itertuples(index=False)
    arcs = {("S", bus): mw for bus, mw in buses["capacity_mw"].items() if mw}
    arcs |= {(str(a), str(b)): mw for a, b, mw in lines}
    arcs |= {(bus, "T"): mw for bus, mw in buses["load_mw"].items() if mw}
    sent: Counter[tuple[str, str]] = Counter()
    for step in flow.steps.iloc[: after or 0].itertuples():
        sent.update(dict.fromkeys(pairwise(step.path.split("-")), step.added_mw))
    heavy = set(pairwise(flow.steps["path"][path].split("-"))) if path else set()

    for (a, b), capacity in arcs.items():
        on_path = (a, b) in heavy or (b, a) in heavy
        look = {"color": RED if on_path else GREY, "linewidth": 2.2 if on_path else 1.0}
        arrow = {"arrowstyle": "-|>", "shrinkA": 10, "shrinkB": 10, **look}
        ax.annotate("", places[b], places[a], arrowprops=arrow)
        text = f"{capacity:g}" if after is None else f"{sent[a, b] - sent[b, a]:g}/{capacity:g}"
        x, y = np.mean([places[a], places[b]], axis=0)
        ax.text(x, y, text, ha="center", va="center", bbox={"fc": "white", "ec": "none", "pad": 1})
    for node, (x, y) in places.items():
        ax.plot(x, y, "o", ms=18, mec=BLACK, mfc="#FDF1D8" if node in "ST" else "#E6F1F8")
        ax.text(x, y, node, ha="center", va="center_baseline")
    if labels:
        marks = {"S": "(S, ∞)"} | {
            node: f"({previous}, {delta:g})"
            for node, previous, delta in flow.labels.loc[labels].itertuples()
        }
        for node, text in marks.items():
            offset = (0, 18 if places[node][1] > 0 else -18)
            ax.annotate(
                text,
                places[node],
                offset,
                textcoords="offset points",
                color=BLUE,
                ha="center",
                va="center",
            )
    ax.set_title(title)
    ax.margins(0.1, 0.25)
    ax.set_axis_off()


def curtailed_blocks(outcomes: Mapping[str, Curtailment]) -> Figure:
    """The load cut at each load point, by class, in a panel for each outcome."""
    figure, axes = plt.subplots(
        len(outcomes),
        sharex=True,
        sharey=True,
        squeeze=False,
        figsize=(7.5, 1.3 + 1.2 * len(outcomes)),
    )
    for ax, (title, outcome) in zip(axes[:, 0], outcomes.items(), strict=True):
        buses = outcome.buses.query("load_mw > 0").rename(index=str)
        first = buses["curtailable_cut_mw"]
        ax.bar(buses.index, first, color=BLUE, label="curtailable load")
        ax.bar(buses.index, buses["firm_cut_mw"], bottom=first, color=ORANGE, label="firm load")
        ax.set(title=title, ylabel="Cut (MW)")
        ax.grid(False, axis="x")
    ax.set_xlabel("Bus")
    ax.set_ylim(0, 1.1 * max(1, *(o.buses["curtailed_mw"].max() for o in outcomes.values())))
    figure.legend(*ax.get_legend_handles_labels(), loc="outside upper right", ncols=2)
    return figure


def bars_by_bus(table: pd.DataFrame, ylabel: str) -> Figure:
    """A group of bars for each bus, one for each column."""
    figure, ax = plt.subplots(figsize=(7.5, 3.2))
    table.plot.bar(ax=ax, width=0.8, rot=0, xlabel="Bus", ylabel=ylabel)
    ax.legend(loc="upper left")
    ax.grid(False, axis="x")
    return figure


def savings(results: Mapping[str, Reliability], count: int = 8) -> Figure:
    """The components whose failures cost most, in a panel for each system."""
    figure, axes = plt.subplots(1, len(results), squeeze=False, figsize=(7.5, 2.8), sharex=True)
    for ax, (title, result) in zip(axes[0], results.items(), strict=True):
        top = result.components.head(count).reset_index()
        unit = top["kind"] == "generator"
        names = [
            f"{row.rating_mw:g} MW at bus {row.at}" if is_unit else f"line {row.at}"
            for row, is_unit in zip(top.itertuples(), unit, strict=True)
        ]
        ax.barh(top.index, 100 * top["share"], color=np.where(unit, BLUE, ORANGE), tick_label=names)
        ax.set(title=title, xlabel="EENS saved if it never failed (%)")
        ax.invert_yaxis()
        ax.grid(False, axis="y")
    return figure


def truncation(levels: Mapping[str, Reliability], sampled: Reliability, reference: float) -> Figure:
    """EENS from ever deeper enumerations, with their bounds, beside Monte Carlo's progress."""
    figure, (left, right) = plt.subplots(1, 2, sharey=True)
    value, low, high = np.array([r.indices.loc["eens_mwh"] for r in levels.values()]).T / 1000
    names = [f"{name}\n{r.examined:,}" for name, r in levels.items()]
    left.bar(names, value, 0.6, color=BLUE, label="from the states examined")
    left.errorbar(
        names, low, [0 * low, high - low], fmt="none", color=BLACK, capsize=5, label="bounds"
    )
    left.set(title="Enumeration", xlabel="Most components out, and merged states")
    left.set(ylabel="EENS (GWh/yr)", ylim=(0, 1.75 * reference / 1000))
    left.grid(False, axis="x")
    if (history := sampled.history) is not None:
        x, (mean, low, high) = history.index / 1000, history.to_numpy().T / 1000
        right.plot(x, mean, color=GREEN, label="estimate")
        interval = f"{100 * sampled.confidence:g} % interval"
        right.fill_between(x, low, high, color=GREEN, alpha=0.2, linewidth=0, label=interval)
    right.set(title="Monte Carlo", xlabel="Samples (thousands)")
    for ax, label in ((left, ""), (right, "all states")):
        ax.axhline(reference / 1000, color=RED, linestyle="--", linewidth=1, label=label)
    figure.legend(loc="outside lower center", ncols=5)
    return figure
