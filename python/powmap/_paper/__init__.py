"""The experiments of Guhr and Kälber's paper, run from scratch."""

from powmap._paper.claims import Claim
from powmap._paper.output import reproduce
from powmap._paper.table import as_markdown

__all__ = ["Claim", "as_markdown", "reproduce"]
