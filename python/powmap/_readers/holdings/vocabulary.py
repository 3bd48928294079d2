"""The words of books. They only propose; where the numbers can tell, they decide."""

import re
from functools import lru_cache

# Headings.
SHARES = (
    r"weight|wgt|gewicht|poids|peso|alloc|anteil",
    r"^(%|pct|percent\w*)$|(%|pct|percent)( of)? ?(port|net|nav|fund|total|acc|asset)",
)
NOTIONAL = r"exposure|notional"
AMOUNTS = (
    r"(market|mkt|current|position).?val|^mv\b",
    NOTIONAL,
    r"value|amount|wert|betrag|montant",
    r"position|holding",
)
SIZES = (*SHARES, *AMOUNTS)  # the likeliest first
NO_SIZE = r"price|cost|gain|change|return|p&l|yield|\bid\b|cusip|sedol"
PRICE = r"price|^last\b|^close\b|kurs$"
PAST_PRICE = r"cost|paid|purchase|buy|avg|average|open|entry|prev|change|chng|%|kauf|einstand"
MULTIPLIER = r"\bmult|(contract|lot).?size|point.?value"
PERCENT = r"%|pct|percent|prozent"
ACCOUNT = r"\bacc(oun)?t|konto|depot|compte|^portfolio"
IDENTITY = r"name|descr|company|issuer|^security$|isin|cusip|sedol|bezeichnung"
ASSET_CLASS = r"class|category|sector|(asset|security|instrument).?type"
SIDE = r"side|direction|long.?short|l/s|position"
CURRENCY_HEADING = r"currency|ccy|crncy|währung|devise"
LOT_DATE = r"trade|purchase|bought|buy|acqui|open|entry|settle|matur|kauf"

# Cells.
SUM = r"((grand|sub|net|gross|portfolio|account)\W?)?(totals?|sum(me)?|gesamt\w*|合计|合計)\b"
TOTAL = rf"^{SUM}\W*$"
SUBTOTAL = rf"(^|\W){SUM}|^(portfolio|net|gross)\b"  # or a company, such as Total SA
SUMMARY = rf"{TOTAL}|^summary$"
LOT = r"^((tax.?)?lots?|details?)\b[\W\d]*$"
CASH = (
    r"^(\w{3} )?cash(\W+(and|cash|equiv\w*|balance|account|investments|other|collateral|margins?"
    r"|\w{3}))*\W*$|\bmoney.market\b"
)


@lru_cache(maxsize=1 << 12)  # headings, classes and sectors come again in every line
def says(pattern: str, text: str) -> bool:
    return re.search(pattern, text, re.IGNORECASE) is not None
