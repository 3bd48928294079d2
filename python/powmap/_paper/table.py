"""The comparison with the paper, as text."""

import csv
import io
import math
from collections.abc import Sequence

from powmap._paper.claims import Claim
from powmap._text.csv import as_cell
from powmap._text.spelling import aligned

_VERDICTS = {True: "yes", False: "NO", None: "cannot tell"}
_COLUMNS = [
    "figure",
    "quantity",
    "published",
    "low",
    "high",
    "ours",
    "standard_error",
    "agrees",
    "cause",
]
_RULE = """\
A value agrees if it lies within 2√2 standard errors of the range that the published wording
allows (in table.csv), since the paper's ensembles are as noisy as ours. The errors are jackknife
estimates over the matrices. Where the peaks are not resolved there is no noise ratio or best q.
Each cause is shown by measuring again with it allowed for, on the same matrices.
"""


def as_markdown(claims: Sequence[Claim]) -> str:
    """A table that also reads well in a terminal, with the rule for agreeing."""
    rows = [("figure", "quantity", "published", "ours", "agrees")]
    rows += [
        (str(c.figure), c.quantity, c.published, _ours(c), _VERDICTS[c.agrees]) for c in claims
    ]
    cells = aligned(rows)
    lines = [" | ".join(row) for row in cells]
    causes = ["cause", *(claim.cause or "" for claim in claims)]  # too long to pad
    lines = [f"{line} | {cause}" for line, cause in zip(lines, causes, strict=True)]
    lines.insert(1, " | ".join("-" * len(title) for title in [*cells[0], "cause"]))
    verdicts = [claim.agrees for claim in claims]
    summary = f"{verdicts.count(True)} of {len(claims)} agree, and {verdicts.count(False)} do not."
    return "".join(f"| {line} |\n" for line in lines) + f"\n{summary}\n{_RULE}"


def as_csv(claims: Sequence[Claim]) -> str:
    """The same table at full precision. An empty cell is an open end, no result or no cause."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(_COLUMNS)
    for c in claims:
        ends = [f"{end:.6g}" if math.isfinite(end) else None for end in (c.low, c.high)]
        verdict = _VERDICTS[c.agrees].lower()
        quantity, published, cause = map(as_cell, (c.quantity, c.published, c.cause or ""))
        writer.writerow([c.figure, quantity, published, *ends, c.ours, c.error, verdict, cause])
    return text.getvalue()


def _ours(claim: Claim) -> str:
    if claim.ours is None:
        return "not resolved"
    if claim.error is None:
        return f"{claim.ours:.3g} (barely resolved)"
    if claim.error < 1e-9:
        return f"{claim.ours:.3g} ± 0"
    digits = max(0, -math.floor(math.log10(claim.error / 2)))
    return f"{claim.ours:.{digits}f} ± {claim.error:.{digits}f}"
