"""Market states for people: the text and the page of `powmap states`."""

from collections.abc import Iterable

import numpy as np

from powmap._report.rendering import picture, write_page
from powmap._states import MarketStates
from powmap._system.files import PathLike
from powmap._text.spelling import figure, for_terminal, paragraph, percent, table
from powmap._text.words import left_out, row_label


def as_text(states: MarketStates) -> str:
    return for_terminal(
        [
            paragraph([f"{states.source}: {_scope(states)}.", *left_out(states.dropped)]),
            paragraph(_verdict(states)),
            table(_state_rows(states)),
            table(_period_rows(states)),
        ]
    )


def write_states(states: MarketStates, path: PathLike, *, inputs: Iterable[PathLike] = ()) -> None:
    from powmap.plots import _states as plots

    write_page(
        "states.html",
        path,
        source=states.source,
        inputs=inputs,
        result=states,
        scope=_scope(states),
        verdict=_verdict(states),
        state_rows=_state_rows(states),
        period_rows=_period_rows(states),
        timeline=picture(plots.state_timeline, states, (10, 3.4)),
        transitions=picture(plots.state_transitions, states, (5, 4.2)),
        map=picture(plots.state_map, states, (5, 4.2)),
        matrices=[
            picture(plots.state_matrix, states, (4.2, 3.8), state=state)
            for state in range(states.n_states)
        ],
    )


def _scope(states: MarketStates) -> str:
    return (
        f"{len(states.series)} series, {row_label(states.starts[0])} to "
        f"{row_label(states.ends[-1])}, {len(states.labels)} windows of {states.window} rows, "
        f"{states.step} apart, q = {states.q:g}"
    )


def _verdict(states: MarketStates) -> list[str]:
    levels = [figure(level) for level in states.summary["mean_correlation"]]
    if states.n_states == 1:
        return [f"All windows are in one state, with a mean correlation of {levels[0]}."]
    last = states.periods.iloc[-1]
    since = f", as all have been since the one ending {row_label(last['first'])}"
    return [
        f"The windows fall into {states.n_states} states, with mean correlations from {levels[0]} "
        f"to {levels[-1]}.",
        f"The last window is in state {last['state']}{since if last['windows'] > 1 else ''}.",
    ]


def _state_rows(states: MarketStates) -> list[list[str]]:
    nexts = [f"to {state}" for state in range(states.n_states)]
    rows = [["State", "mean correlation", "windows", "periods", *nexts]]
    for state, level, windows, periods in states.summary.itertuples():
        shares = ["none" if np.isnan(x) else percent(x) for x in states.transitions[state]]
        rows.append([str(state), figure(level), str(windows), str(periods), *shares])
    return rows


def _period_rows(states: MarketStates) -> list[list[str]]:
    rows = [["Windows ending from", "to", "state", "windows"]]
    for state, first, last, windows in states.periods.itertuples(index=False):
        rows.append([row_label(first), row_label(last), str(state), str(windows)])
    return rows
