"""Drawings for the load flow and for outage rankings."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib import pyplot as plt
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from gridstudies.contingency import Ranking
from gridstudies.loadflow import LoadFlow
from gridstudies.workbook.style import BLACK, BLUE, GREY, LIMIT, ORANGE

__all__ = ["capture_curves", "convergence", "voltage_profile"]

INDEX_NAMES = {"pi_mw": "$PI_{MW}$", "pi_v": "$PI_V$"}
FLOOR_PU = 1e-10  # below it a mismatch is rounding noise
MARKERS = "os^Dv"


def convergence(histories: Mapping[str, pd.DataFrame], tolerance_pu: float = 1e-8) -> Figure:
    """The largest mismatch at each iteration, a curve for each load flow's `history`."""
    figure, ax = plt.subplots()
    for k, (name, history) in enumerate(histories.items()):
        worst_pu = history[["max_dp_pu", "max_dq_pu"]].max(axis=1).clip(lower=FLOOR_PU)
        ax.semilogy(worst_pu.to_numpy(), marker=MARKERS[k % len(MARKERS)], label=name)
    ax.axhline(tolerance_pu, label="tolerance", **LIMIT)
    ax.set(xlabel="Iteration", ylabel="Largest mismatch (pu)")
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    figure.legend(loc="outside right upper")
    return figure


def voltage_profile(
    base: LoadFlow, others: Mapping[str, pd.Series], ylim: tuple[float, float] | None = None
) -> Figure:
    """Bus voltages of a small network, with its limits, beside other states (Series in pu)."""
    figure, ax = plt.subplots()
    buses, x = base.case.buses, np.arange(base.network.size)
    ax.plot(x, base.buses["vm_pu"], "_", color=BLACK, markersize=13, label="base case")
    for k, (name, vm_pu) in enumerate(others.items()):
        ax.plot(x, vm_pu, MARKERS[k], markerfacecolor="none" if k else None, ms=6, label=name)
    ax.plot(x, buses["vmin_pu"], label="limits", drawstyle="steps-mid", **LIMIT)
    ax.plot(x, buses["vmax_pu"], drawstyle="steps-mid", **LIMIT)
    held = base.buses["type"].isin(["pv", "slack"])
    ax.set_xticks(x, [f"{bus}{'*' * star}" for bus, star in held.items()])
    ax.set(xlabel="Bus (* a generator holds its voltage)", ylabel="Voltage (pu)", ylim=ylim)
    figure.legend(loc="outside upper center", ncols=4)
    return figure


def capture_curves(rankings: Mapping[str, Mapping[str, Ranking]], count: int = 10) -> Figure:
    """How many of the `count` worst AC outages a method has found, down its own list.

    `rankings` has for each system a ranking for each of "zbus", "refined" and "ac".
    """
    figure, axes = plt.subplots(
        2, len(rankings), figsize=(7.5, 4.8), sharey=True, sharex="col", squeeze=False
    )
    for column, (system, by_method) in zip(axes.T, rankings.items(), strict=True):
        for ax, (index, name) in zip(column, INDEX_NAMES.items(), strict=True):
            worst = by_method["ac"].worst(index, count).index
            for method, look in (
                ("ac", {"color": GREY, "linewidth": 5, "alpha": 0.4}),
                ("refined", {"color": BLUE}),
                ("zbus", {"color": ORANGE, "linestyle": "--"}),
            ):
                found = by_method[method].worst(index, None).index.isin(worst).cumsum()
                ax.step(
                    np.arange(len(found) + 1), np.r_[0, found], where="post", label=method, **look
                )
            ax.set_title(f"{system}, {name}")
    figure.supxlabel("Outages examined, in the method's order", fontsize=9)
    figure.supylabel(f"Found of the {count} worst by AC", fontsize=9)
    figure.legend(*axes[0, 0].get_legend_handles_labels(), loc="outside upper center", ncols=3)
    return figure
