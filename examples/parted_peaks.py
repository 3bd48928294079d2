"""Does the map part my model's peaks, and how many rows would do the same?

    python examples/parted_peaks.py

The bulk of a sector model's spectrum has two peaks, one from the series in sectors and one from
the uncorrelated series. Noise merges them. Put your own model, rows and power below.
"""

import matplotlib.pyplot as plt
import numpy as np

import powmap as pm

MODEL = pm.SectorModel(sizes=[30, 50, 70], weights=[0.6, 0.7, 0.8], uncorrelated=150)
ROWS = 2000
POWER = 1.5

# These come from the expected spectrum. The ensembles below check them by drawing matrices.
needed = {q: pm.theory.rows_needed(MODEL, q) for q in (1, POWER)}
cases = [(1, ROWS), (POWER, ROWS)]
if needed[1] is not None:
    cases.append((1, round(1.25 * needed[1])))  # at the threshold itself, the draw decides

figure, axes = plt.subplots(1, len(cases), figsize=(10, 3.6), sharey=True, layout="constrained")
x = np.linspace(0, 2.2, 400)
for ax, (q, rows) in zip(axes, cases, strict=True):
    spectra = pm.ensemble(MODEL, n_obs=rows, q=q, size=25).eigenvalues[:, 0]
    fit = pm.fit_bulk(spectra)
    case = f"q = {q:g}, {rows} rows: {'parted' if fit.resolved else 'not parted'}"
    print(case + (f", with the sectors' peak at {fit.signal_mean:.2f}" if fit.resolved else ""))

    pm.plots.bulk_density(spectra, ax).set_title(case)
    ax.patches[0].set_label("25 drawn matrices")
    ax.plot(x, pm.theory.expected_density(x, MODEL, rows, q), color="black", label="expected")
    ax.label_outer()

print()
for q, rows in needed.items():
    print(f"At q = {q:g} the peaks " + (f"part from {rows} rows on." if rows else "never part."))

axes[0].legend(frameon=False)
figure.savefig("parted_peaks.png", dpi=100)
