"""The sentences that the text and the page share."""

from powmap._analysis import Analysis, Band, Mode
from powmap._fits import noise_ratio_text
from powmap._text.spelling import percent
from powmap._text.words import count

_ROWS = {"prices": "log returns", "returns": "returns", "levels": "levels", "yields": "changes"}


def is_market(analysis: Analysis) -> bool:
    return analysis.kind in ("prices", "returns", "yields")


def first_mode(analysis: Analysis) -> str:
    return "market mode" if is_market(analysis) else "first mode"


def scope(analysis: Analysis) -> str:
    """Say what was analyzed."""
    a = analysis
    if a.kind in _ROWS:
        fewest, most = min(a.rows_per_series.values()), max(a.rows_per_series.values())
        rows = f"{fewest} to {most}" if fewest < most else most
        parts = [f"{a.n_series} series, {rows} {_ROWS[a.kind]} each"]
    else:
        parts = [f"a {a.kind} matrix of {a.n_series} series from {a.n_obs} observations"]
    if a.start:
        parts.append(f"{a.start} to {a.end}")
    if a.halflife:
        parts.append(f"half-life {a.halflife:g} rows")
    if a.trend_removed:
        parts.append("trend removed")
    if cycle := a.cycle_removed:
        parts.append(
            f"cycle of {f'a {cycle}' if isinstance(cycle, str) else f'{cycle} rows'} removed"
        )
    if a.market_removed:
        parts.append(f"{first_mode(a)} removed")
    return ", ".join(parts)


def bands(analysis: Analysis) -> tuple[Band, Band]:
    """Return the bands to judge by, before and after the map: the shuffled ones, if any."""
    return (
        analysis.shuffled_band or analysis.noise_band,
        analysis.mapped_shuffled_band or analysis.mapped_noise_band,
    )


def headline(analysis: Analysis) -> str:
    share, rest = analysis.noise_share, analysis.noise_share_without_market
    if analysis.market_removed and rest is not None:
        share, rest = rest, None
    beyond = "market" if is_market(analysis) else "first mode"
    subject = f"Beyond the {beyond}, these" if analysis.market_removed else "These"
    if analysis.mapped_factors == 0 and share >= 0.5:
        return f"{subject} correlations cannot be told from noise."
    if share >= 0.5:
        return f"{subject} correlations are mostly noise, with some real structure."
    if share >= 0.2:
        return f"{subject} correlations are real, but noise is a large part of them."
    if rest is not None and rest >= 0.2 and _has_market(analysis):
        extent = "mostly noise" if rest >= 0.5 else "noisy"
        return f"The common movement is real; the correlations beyond it are {extent}."
    return f"{subject} correlations are mostly real."


def verdict(analysis: Analysis) -> list[str]:
    a = analysis
    rest = a.noise_share_without_market
    share = (
        "The noise share, the part of the squared correlations that is due to sampling, is "
        f"{percent(a.noise_share)} for the whole matrix"
    )
    if rest is None:
        share += f". Too little is left without the {first_mode(a)} to measure it there."
    else:
        share += (
            f", and {percent(rest)} without the {first_mode(a)} (the largest common movement, "
            f"which carries {percent(a.market_share)} of the variance)."
        )
    stand = "stands" if a.factors == 1 else "stand"
    factors = count(a.factors, "factor") if a.factors else "No factors"
    worth = (
        f"The series have memory, so their {a.n_obs} rows are worth {a.effective_obs:.0f} "
        "independent ones."
    )
    return [
        *[worth] * a.has_memory,
        share,
        f"{factors} {stand} above the noise before the power map, and "
        f"{a.mapped_factors or 'none'} after it.",
    ]


def band_caution(analysis: Analysis) -> list[str]:
    """Say why the counts of factors are not those above the bands."""
    before, after = bands(analysis)
    sentences = []
    if before.above > analysis.factors:
        sentences.append(
            f"Of the {count(before.above, 'eigenvalue')} above the band before the map, "
            f"{before.above - analysis.factors} may come from chance, wild rows, gaps or drifting "
            f"{'betas' if is_market(analysis) else 'loadings'}."
        )
    if analysis.has_memory and before.above < analysis.factors:
        sentences.append(
            "The bands take all of the variance for noise, and the large factors leave less. So "
            "each further factor is judged against copies that keep the larger ones."
        )
    if analysis.factors and min(analysis.rows_per_series.values()) < analysis.n_obs:
        sentences.append(
            "Short series widen the bands, so they are damped for the factors and the modes."
        )
    if after.above != analysis.mapped_factors and analysis.factors:
        sentences.append(
            "The bands are for unrelated series, and a factor changes how the map treats noise. "
            "So the count after the map is judged against copies that keep the factors."
        )
    return sentences


def power(analysis: Analysis) -> str:
    why = {
        "given": "as asked",
        "optimal": "the power that parts the two peaks best",
        "fallback": "the fallback, since no power parts the two peaks",
    }
    return f"q = {analysis.q:.3g}, {why[analysis.q_source]}"


def peaks(analysis: Analysis) -> list[str]:
    """Give the noise ratio, or say why there is none."""
    fit, uncorrelated = analysis.fit, analysis.uncorrelated
    if fit is None:
        return [f"There is no noise ratio: {analysis.unresolved_reason}."]
    sentences = [
        f"The noise ratio is {noise_ratio_text(fit)}: the mapped bulk parts into a noise peak at "
        f"1 with {fit.noise_count:.0f} eigenvalues and a peak of true correlations at "
        f"{fit.signal_mean:.2f} with {fit.signal_count:.0f}."
    ]
    if uncorrelated:
        low, high = uncorrelated.interval
        sentences.append(
            f"An estimated {uncorrelated.count} series are uncorrelated with all others "
            f"(90% interval: {low} to {high})."
        )
    return sentences


def band_rows(analysis: Analysis) -> list[tuple[str, Band, Band]]:
    rows = [("Gaussian noise", analysis.noise_band, analysis.mapped_noise_band)]
    if analysis.shuffles:
        made = "surrogate" if analysis.has_memory else "shuffled"
        rows.append((f"{analysis.shuffles} {made} copies", *bands(analysis)))
    return rows


def sides(mode: Mode, most: int) -> tuple[list[str], list[str]]:
    """Return the leading series that move together, and those that move against them."""
    leading = list(mode.loadings.items())[:most]
    floor = abs(leading[0][1]) / 3
    along = [str(name) for name, loading in leading if loading >= floor]
    against = [str(name) for name, loading in leading if loading <= -floor]
    return along, against


def leading_sectors(mode: Mode) -> list[str]:
    """Name up to two sectors; one that moves against the leading series comes last."""
    shares = sorted(list(mode.sectors.items())[:2], key=lambda item: item[1] < 0)
    return [f"{'against ' * (x < 0)}{name} {abs(x):.0%}" for name, x in shares if abs(x) >= 0.1]


def _has_market(analysis: Analysis) -> bool:
    return bool(analysis.modes) and analysis.modes[0].breadth > analysis.n_series / 2
