"""Which power gives the best portfolio, for a given population matrix?

    python examples/best_power.py [FILE] [--matrix] [--rows T]

Each sample of independent Gaussian rows gives a minimum-variance portfolio at each power, whose
true variance is set against the best possible. Only the correlations are estimated: every
volatility is 1. The population is a market with five sectors, or else the correlation matrix of a
file's series, with whatever noise that holds.
"""

import argparse
import sys

import matplotlib.pyplot as plt
import numpy as np

import powmap as pm

POWERS = np.arange(10, 21) / 10

parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
parser.add_argument("file", nargs="?", help="a file of series")
parser.add_argument("--matrix", action="store_true", help="the file holds the matrix itself")
parser.add_argument("--rows", type=int, help="in each sample; by default twice the series")
options = parser.parse_args()

if options.file is None:
    sectors = np.repeat(np.arange(5), [10, 15, 20, 25, 30])
    betas = np.random.default_rng(0).uniform(0.3, 0.7, len(sectors))
    population = np.outer(betas, betas) + 0.15 * (sectors[:, None] == sectors)
    np.fill_diagonal(population, 1)
elif options.matrix:
    population = pm.read_series(options.file, n_obs=10**9).values  # taken as exact
else:
    panel = pm.read_series(options.file)
    print(*panel.notes, sep="\n")
    population = pm.correlation(panel)

spectrum = pm.eigenvalues(population)
if spectrum[0] < 1e-10 * spectrum[-1]:
    sys.exit("The population is not positive definite, so it has no best portfolio. See pm.clean.")

rows = options.rows or 2 * len(population)
model = pm.MatrixModel(population)
runs = pm.ensemble(model, n_obs=rows, q=POWERS, size=100, normalize=True, measure="risk")
risk = runs.measures["risk"]
mean = risk.mean(axis=0)  # NaN, and so out of the running, if any sample has no portfolio
if np.isnan(mean).all():
    sys.exit("No power gives every sample a positive definite matrix. Ask for more --rows.")
best = np.nanargmin(mean)
low, high = np.quantile(risk, [0.05, 0.95], axis=0)

print(f"\nTrue variance over the best possible, for {len(population)} series and {rows} rows\n")
print("   q     mean  90% of the samples")
for k, q in enumerate(POWERS):
    figures = f"{mean[k]:7.3f}  {low[k]:.3f} to {high[k]:.3f}"
    print(f"{q:4.1f}  {figures if np.isfinite(mean[k]) else 'not always positive definite'}")
print(f"\nThe best of these powers is {POWERS[best]:.1f}.")

figure, ax = plt.subplots(figsize=(8, 4.2), layout="constrained")
ax.fill_between(POWERS, low, high, color="lightsteelblue", label=f"90% of {runs.size} samples")
ax.plot(POWERS, mean, color="black", label="mean")
ax.plot(POWERS[best], mean[best], "o", color="orangered", label=f"best: q = {POWERS[best]:.1f}")
ax.axhline(1, color="grey", linestyle="--", label="with the population's own matrix")
ax.set_title(f"Minimum-variance portfolios of {len(population)} series, from {rows} rows")
ax.set(xlabel="power q (1 is no map)", ylabel="true variance / best possible", xticks=POWERS)
ax.legend(frameon=False)
figure.savefig("best_power.png", dpi=100)
