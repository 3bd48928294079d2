"""How many patterns in these brain signals or weather records are real, with p-values?

    python examples/real_patterns.py [SERIES]

Each eigenvalue is tested against unrelated copies that keep the series' memory, tails and gaps.
The series are 100 simulated ones, with three patterns and a strong memory, or else those of a file.
"""

import sys

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import powmap as pm

COPIES = 199  # so the smallest p-value is 1/200

if len(sys.argv) > 1:
    panel = pm.read_series(sys.argv[1], keep_gaps=True)
    series = panel.returns
    print(*panel.notes, sep="\n")
    if panel.kind == "levels" and isinstance(series.index, pd.DatetimeIndex):
        print("Each calendar month's mean is taken out, or the seasons would be a pattern.")
        series = series - series.groupby(series.index.month).transform("mean")
else:
    model = pm.SectorModel(sizes=[15, 20, 25], weights=[0.6, 0.6, 0.6], uncorrelated=40)
    series = model.simulate(n_obs=1000, seed=0, autocorrelation=0.8)

runs = pm.ensemble(pm.Surrogates(series), q=1, size=COPIES)
eigenvalues, p_values = runs.observed["eigenvalues"][0, ::-1], runs.p_values()[0, ::-1]

# Horn's parallel analysis: count from the largest, and stop at the first that chance explains.
real = np.cumprod(p_values <= 0.05).sum()
print(f"\nPatterns that are real at the 5% level: {real}\n\nrank  eigenvalue  p-value")
for rank in range(min(real + 2, len(eigenvalues))):
    print(f"{rank + 1:4}  {eigenvalues[rank]:10.2f}  {p_values[rank]:7.3f}")

# A large pattern takes variance from the rest, so this test can miss weak ones beside it.
print(
    f"\nAgainst copies that keep the larger patterns, as in analyze: {pm.analyze(series).factors}"
)
edge = pm.noise_band(n_series=series.shape[1], n_obs=len(series))[1]
print(f"Above the noise edge of independent rows, which ignores memory: {sum(eigenvalues > edge)}")

figure, ax = plt.subplots(figsize=(8, 4.2), layout="constrained")
pm.plots.surrogate_spectrum(runs, ax, top=max(20, real + 10))
ax.axhline(edge, color="grey", linestyle="--", label="noise edge if rows were independent")
ax.set_title("The largest eigenvalues against unrelated copies of the series")
ax.legend(frameon=False)
figure.savefig("real_patterns.png", dpi=100)
