"""Times powmap and its peers in turns, so that a machine's changing load hits all alike."""

import statistics
import time
from dataclasses import dataclass

import numpy as np
from peers import dgemm_rate

SECONDS_PER_RACE = 3


@dataclass
class Result:
    job: str
    seconds: float
    peers: dict[str, float]
    ratios: dict[str, float]
    spread: tuple[float, float]  # the lowest and highest ratio of a turn, against `against`
    against: str
    target: float | None
    error: float | None
    share: float | None

    @property
    def fastest_peer(self):
        return min(self.ratios, key=self.ratios.get)


def timed(function):
    start = time.perf_counter()
    value = function()
    return time.perf_counter() - start, value


def settle():
    """Wait until the peers' idle BLAS threads have stopped spinning on our cores."""
    for _ in range(50):
        before = time.process_time()
        time.sleep(0.01)
        if time.process_time() - before < 0.002:
            return


def warm_seconds(function, calls):
    settle()
    return statistics.median(timed(function)[0] for _ in range(calls))


def race(
    job, ours, peers, error=None, target=None, against=None, flops=None, threads=None, turns=9
):
    """A ratio is the median over the turns. `error` compares our result with the first peer's.

    `flops` is the arithmetic that the job needs, and `threads` what it may use.
    """
    entrants = {"powmap": ours, **peers}
    trials = {name: timed(function) for name, function in entrants.items()}
    miss = error and float(error(trials["powmap"][1], trials[next(iter(peers))][1]))
    calls = {name: int(np.clip(0.05 / trial[0], 1, 500)) for name, trial in trials.items()}
    times = {name: [] for name in entrants}
    shares = []
    deadline = time.perf_counter() + SECONDS_PER_RACE
    while len(times["powmap"]) < turns or time.perf_counter() < deadline:
        for name, function in entrants.items():
            times[name].append(warm_seconds(function, calls[name]))
            if flops and name == "powmap":
                shares.append(flops / times[name][-1] / dgemm_rate(threads))
    settle()

    by_turn = {name: np.divide(times[name], times["powmap"]) for name in peers}
    ratios = {name: np.median(values) for name, values in by_turn.items()}
    against = against or min(ratios, key=ratios.get)
    return Result(
        job=job,
        seconds=np.median(times["powmap"]),
        peers={name: np.median(times[name]) for name in peers},
        ratios=ratios,
        spread=(by_turn[against].min(), by_turn[against].max()),
        against=against,
        target=target,
        error=miss,
        share=np.median(shares) if shares else None,
    )
