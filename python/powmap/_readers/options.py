"""What the user can settle."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Options:
    """The user's answers to what a file may leave open."""

    field: str | None = None
    date_order: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    time: tuple[str, ...] | None = None  # empty if no column gives the time
    drop: tuple[str, ...] = ()
    na_values: tuple[str, ...] = ()
    header_rows: int | None = None
    transpose: bool = False

    @property
    def may_run_across(self) -> bool:
        """Whether a row of dates may be taken to head the table."""
        return self.header_rows is None and (self.transpose or self.time is None)
