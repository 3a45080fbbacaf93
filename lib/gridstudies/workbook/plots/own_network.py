"""One picture for each study of chapter 08, on a network of any size."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib import pyplot as plt
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from gridstudies.contingency import Ranking
from gridstudies.loadflow import LoadFlow
from gridstudies.oscillation import Modes
from gridstudies.workbook.style import BLUE, GREY, LIMIT, RED

__all__ = ["damping_map", "flow_overview", "largest", "worst_outages"]

BARS = 12


def largest(
    values: Mapping[str, pd.Series], label: str, limit: pd.Series | None = None, word: str = "limit"
) -> Figure:
    """Bars for the buses where the first of the Series is largest, or nearest to its `limit`."""
    first = next(iter(values.values()))
    share = first if limit is None else first / limit
    order = pd.DataFrame({"share": share, "value": first}).dropna(subset="value").round(6)
    rows = order.sort_values(["share", "value"], ascending=False, kind="stable").index[:BARS]
    figure, ax = plt.subplots(figsize=(7.5, 3))
    _bars(ax, {name: series.reindex(rows) for name, series in values.items()}, "Bus", label)
    if limit is not None and np.isfinite(limit[rows]).any():
        at = np.flatnonzero(np.isfinite(limit[rows]))
        ax.hlines(limit[rows].iloc[at], at - 0.45, at + 0.45, RED, label=word)
    if ax.get_legend_handles_labels()[0]:
        figure.legend(loc="outside upper right", ncols=3)
    return figure


def flow_overview(flow: LoadFlow) -> Figure:
    """All bus voltages with their limits, and all branch loadings, each in rising order."""
    figure, (left, right) = plt.subplots(1, 2, figsize=(7.5, 3))
    vm_pu = flow.buses["vm_pu"][flow.network.live].sort_values()
    rank = np.arange(1, len(vm_pu) + 1)
    left.plot(rank, vm_pu, ".")
    for name in ("vmin_pu", "vmax_pu"):
        left.plot(rank, flow.case.buses[name][vm_pu.index], "_", color=RED, zorder=1)
    left.set(xlabel="Buses, from the lowest voltage", ylabel="Voltage and limits (pu)")
    loading = flow.branches["loading_percent"].dropna().sort_values()
    right.plot(np.arange(1, len(loading) + 1), loading, ".")
    right.axhline(100, **LIMIT)
    right.set(xlabel="Rated branches, from the lightest", ylabel="Loading (% of rating)", ylim=0)
    for ax in (left, right):
        ax.locator_params(axis="x", integer=True, nbins=5)
    if loading.empty:
        _instead(right, "No branch has a rating")
    return figure


def worst_outages(ranking: Ranking) -> Figure:
    """The highest values of the two performance indices."""
    figure, axes = plt.subplots(1, 2, figsize=(7.5, 3))
    for ax, index, label in zip(axes, ("pi_mw", "pi_v"), ("$PI_{MW}$", "$PI_V$"), strict=True):
        values = ranking.outages[index].round(6)
        values = values[values > 0].nlargest(8)
        _bars(ax, {"": values}, "Branch out of service", label)
        if values.empty:
            _instead(ax, f"No outage has a {label}")
        elif values.max() > 100 * values.min():
            ax.set_yscale("log")
    return figure


def damping_map(modes: Modes) -> Figure:
    """Damping against frequency, for the modes that oscillate at up to 3 Hz."""
    table = modes.modes.query("0 < hz <= 3")
    figure, ax = plt.subplots(figsize=(7.5, 3))
    for swing, name, colour in ((True, "electromechanical", BLUE), (False, "other", GREY)):
        if len(part := table[table["electromechanical"] == swing]):
            ax.plot(part["hz"], 100 * part["damping_ratio"], "o", color=colour, label=name)
    ax.axhline(5, label="5 %, a common minimum", **LIMIT)
    ax.set(xlabel="Frequency (Hz)", ylabel="Damping ratio (%)", xlim=0)
    figure.legend(loc="outside upper right", ncols=3)
    return figure


def _instead(ax: Axes, text: str) -> None:
    ax.clear()
    ax.set_axis_off()
    ax.text(0.5, 0.5, text, ha="center")


def _bars(ax: Axes, values: Mapping[str, pd.Series], xlabel: str, ylabel: str) -> None:
    width = 0.8 / len(values)
    for k, (name, series) in enumerate(values.items()):
        ax.bar(np.arange(len(series)) - 0.4 + (k + 0.5) * width, series, width, label=name)
    labels = [str(row) for row in series.index]
    crowded = sum(map(len, labels)) > 70 / len(ax.figure.axes)
    ax.set_xticks(range(len(labels)), labels, rotation=45 * crowded)
    ax.set(xlabel=xlabel, ylabel=ylabel)
    ax.grid(axis="x", visible=False)
