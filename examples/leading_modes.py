"""How sure are my leading modes?

    python examples/leading_modes.py [SERIES]

A block bootstrap shows how far each mode's vector and eigenvalue move when the rows are resampled.
The series are those of a file, or else simulated, with memory and four true modes. The third and
the fourth have the same eigenvalue, so no amount of data tells their vectors apart.
"""

import sys

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import powmap as pm

MODES = 5
STABLE = 0.9  # the squared overlap with the data's vector that 95% of the resamples must reach

if len(sys.argv) > 1:
    panel = pm.read_series(sys.argv[1])
    series = panel.returns
    print(*panel.notes, sep="\n")
    if panel.kind == "levels" and isinstance(series.index, pd.DatetimeIndex):
        print("Each calendar month's mean is taken out, or the seasons would be a mode.")
        series = series - series.groupby(series.index.month).transform("mean")
else:
    model = pm.SectorModel(sizes=[36, 18, 8, 8], weights=[1, 1, 1, 1], uncorrelated=10)
    series = model.simulate(n_obs=2000, seed=1, autocorrelation=0.5)

source = pm.Bootstrap(series)
runs = pm.ensemble(source, q=1, size=400, measure=["eigenvalues", "overlaps"], top=MODES)
eigenvalues = runs.observed["eigenvalues"][0, ::-1]
resampled, overlaps = (runs.measures[name][:, 0, ::-1] for name in ("eigenvalues", "overlaps"))
least_overlap = np.quantile(overlaps, 0.05, axis=0)
stable = least_overlap >= STABLE

# Efron's percentile interval. A mode that mixes with others would bias it, and gets none.
low, high = np.where(stable, np.quantile(resampled, [0.025, 0.975], axis=0), np.nan)

print(f"\n{runs.size} resamples of {source.n_obs} rows, in blocks of {source.block}\n")
print("mode  eigenvalue  overlap  95% interval")
for k in range(MODES):
    interval = f"{low[k]:.2f} to {high[k]:.2f}" if stable[k] else "none: it mixes with other modes"
    print(f"{k + 1:4}  {eigenvalues[k]:10.2f}  {least_overlap[k]:7.3f}  {interval}")
print("\nThe overlap is 1 for the same vector. 95% of the resamples reach the one shown.")

ranks = np.arange(1, MODES + 1)
figure, (left, right) = plt.subplots(1, 2, figsize=(10, 4), layout="constrained")
left.vlines(ranks, low, high, linewidth=8, color="lightsteelblue", label="95% interval, if stable")
left.plot(ranks, eigenvalues, "o", color="black", markersize=4, label="the data")
left.set(title="Eigenvalues", xlabel="mode", xticks=ranks, ylabel="eigenvalue λ", ylim=(0, None))
left.legend(frameon=False)
right.boxplot(overlaps, whis=(5, 95), showfliers=False)
right.axhline(STABLE, color="grey", linestyle="--", label="stable: whisker above this line")
right.set(title="Vectors: 5% to 95% of the resamples", xlabel="mode", ylim=(0, 1.03))
right.set_ylabel("squared overlap with the data's vector")
right.legend(loc="lower left")
figure.savefig("leading_modes.png", dpi=100)
