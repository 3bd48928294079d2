"""Follow the emerging spectrum through the windows of a file of prices.

python docs/emerging_windows.py PRICES.csv PICTURE.png
"""

import sys

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import powmap as pm

WINDOW = 44  # two months

# With gaps there would be no zero eigenvalues, so only the complete series stay.
prices = pd.read_csv(sys.argv[1], index_col=0, parse_dates=True).dropna(axis=1)
returns = np.log(prices).diff().iloc[1:]
n_series = returns.shape[1]

spectra = pm.rolling_spectra(returns, window=WINDOW, step=WINDOW // 2, q=1.01)
emerging = spectra.eigenvalues[:, : n_series - WINDOW + 1]  # centring makes one more zero
market = spectra.eigenvalues[:, -1] / n_series
table = pd.DataFrame(
    {"mean": emerging.mean(axis=1), "width": emerging.std(axis=1), "market": market}, spectra.ends
)
print(f"{len(table)} windows of {n_series} complete series", table.corr().round(2), sep="\n")
print(table.sort_values("mean").iloc[[0, 1, 2, -1]].round(4))

figure, axes = plt.subplot_mosaic("aa;bc", figsize=(9, 5.5), layout="constrained")
table[["mean", "width"]].plot(ax=axes["a"], style=["-", ":"], xlabel="", ylabel="emerging spectrum")
for name, end in {"b": table["mean"].idxmax(), "c": table["mean"].idxmin()}.items():
    pm.plots.emerging_spectrum(returns.loc[:end].tail(WINDOW), axes[name])
    axes[name].set_title(f"{WINDOW} days to {end:%Y-%m-%d}")
figure.savefig(sys.argv[2], dpi=100)
