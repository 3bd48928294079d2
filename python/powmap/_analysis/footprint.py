"""Refuse at once what will not fit."""

import powmap._core as _core

# Bytes for each of the K² pairs, and for each of the T·K cells, beyond the input itself.
COMPLETE = 15, 16
GAPPED = 36, 64
READY = 40, 0
_PER_PATTERN = 56  # for each series and each distinct pattern of gaps
_WITHOUT_MARKET = 3


def require(
    needs: tuple[int, int], shape: tuple[int, ...], remove_market: bool, patterns: int = 0
) -> None:
    (pair, cell), (n_obs, n_series) = needs, shape
    pair += _WITHOUT_MARKET * remove_market
    try:
        _core.require_memory(n_series * (pair * n_series + cell * n_obs + _PER_PATTERN * patterns))
    except MemoryError as error:
        need = str(error).removeprefix("This job").partition(" Make it")[0]
        raise MemoryError(
            f"An analysis of {n_series:,} series{need} Each series must be a column; if they are, "
            "keep fewer."
        ) from None
