"""What every reading of a panel starts with: its log, a look at its values, and its sectors."""

from collections.abc import Mapping
from typing import Any

from powmap._gate import Table, check_unique
from powmap._panel.kinds import price_warning
from powmap._panel.selection import too_few_series
from powmap._text.warn import warn_caller
from powmap._text.words import Log, listing


def checked_log(table: Table) -> Log:
    """Check the number and the names of the series, and start from what is known of them."""
    log = Log(list(table.notes))
    if read := table.origin:
        log = Log([*read.notes, *table.notes], list(read.warnings), dict(read.dropped))
    if table.values.shape[1] < 2:
        if read:
            raise ValueError(f"{read.source}: {too_few_series(table.names, log)}")
        raise ValueError(
            "returns must have a row per observation and a column for each of at least 2 series, "
            f"but its shape is {table.values.shape}."
        )
    check_unique(table.names, "among the columns")
    return log


def warn(message: str, log: Log) -> None:
    log.warnings.append(message)
    warn_caller(message)


def warn_of_prices(table: Table, log: Log) -> None:
    if message := price_warning(table):
        warn(message, log)


def sector_members(names: list[Any], sectors: Mapping[Any, Any], log: Log) -> dict[str, list[int]]:
    """Return the positions of each sector's series, the largest sector first."""
    if not hasattr(sectors, "items"):
        raise ValueError("sectors must map each series' name to its sector, as a dict does.")
    labels = {
        str(name): label
        for name, label in sectors.items()
        if str(label) not in ("None", "nan", "<NA>", "")
    }
    members: dict[str, list[int]] = {}
    for position, name in enumerate(map(str, names)):
        if name in labels:
            members.setdefault(str(labels[name]), []).append(position)
    if not members:
        raise ValueError(
            f"the sectors name none of the series. They name {listing(labels, 3) or 'nothing'}, "
            f"and the series are {listing(names, 3)}."
        )
    if unlabelled := [name for name in names if str(name) not in labels]:
        log.notes.append(
            f"No sector was given for {len(unlabelled)} series: {listing(unlabelled, 20)}."
        )
    return dict(sorted(members.items(), key=lambda item: -len(item[1])))
