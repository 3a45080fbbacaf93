"""Run plant.cir in ngspice, and store the spectra of its last cycle. The tests read only those."""

import subprocess
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

HERE = Path(__file__).resolve().parent
RESULTS = HERE.parents[2] / "data" / "published" / "harmonics" / "plant_ngspice.csv"
SIGNALS = [("bus_2", "v"), ("bus_3", "v"), ("converter_1", "a"), ("converter_2", "a")]
HZ, POINTS = 60, 2**15


def main():
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run(["ngspice", "-b", HERE / "plant.cir"], cwd=folder, check=True)
        samples = np.loadtxt(Path(folder, "plant.dat"))
    orders = np.array([h for h in range(1, 50, 2) if h % 3])
    times = (round(samples[-1, 0] * HZ) - 1 + np.arange(POINTS) / POINTS) / HZ
    table = pd.DataFrame(index=pd.Index(orders, name="order"))
    for (name, unit), wave in zip(SIGNALS, samples[:, 1::2].T, strict=True):
        series = np.fft.rfft(np.interp(times, samples[:, 0], wave))[orders]
        table[f"{name}_{unit}"] = np.abs(series) * np.sqrt(2) / POINTS
        table[f"{name}_deg"] = np.angle(1j * series, deg=True)  # on a sine reference
    table.to_csv(RESULTS, float_format="%.6g", lineterminator="\n")


if __name__ == "__main__":
    main()
