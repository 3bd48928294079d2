"""What is tomorrow's risk of this book, and where does it come from?

    python examples/book_risk.py [PRICES]

The book is long 1,000,000 in each of five series, and short 500,000 in a sixth. They are simulated
stocks, one of which has just crashed, or else the first series of a file of prices or returns.
"""

import sys

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import powmap as pm

AMOUNTS = [1e6, 1e6, 1e6, 1e6, 1e6, -5e5]

if len(sys.argv) > 1:
    returns = pm.read_series(sys.argv[1], keep_gaps=True)
    names = returns.returns.columns
else:
    days = pd.bdate_range("2021-01-04", periods=1000)
    volatility = 0.012 * np.exp(0.25 * np.sin(np.arange(len(days)) / 45))
    names = ["BANK_A", "BANK_B", "OIL_A", "OIL_B", "TECH_A", "TECH_B"]
    moves = pm.SectorModel([2, 2, 2]).simulate(n_obs=len(days), seed=0)
    returns = pd.DataFrame(moves * volatility[:, None], days, names)
    returns.loc[days[-1], "OIL_A"] = -0.15

book = dict(zip(names, AMOUNTS, strict=False))
result = pm.risk(returns, book, horizon=1)
print(result)

# A contribution tells what trimming a holding will do.
largest = result.contributions.idxmax()
trimmed = pm.risk(returns, book | {largest: 0.9 * book[largest]}, horizon=1)
print(
    f"\nTrimming {largest} by a tenth takes {result.volatility - trimmed.volatility:,.0f} off the "
    f"volatility. A tenth of its contribution is {result.contributions[largest] / 10:,.0f}."
)

figure, (top, bottom) = plt.subplots(2, figsize=(9, 6.5), layout="constrained")
pm.plots.risk_contributions(result, top)
pm.plots.risk_breaches(result, bottom)
figure.savefig("book_risk.png", dpi=120)
