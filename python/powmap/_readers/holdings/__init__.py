"""Books as people, brokers and funds keep them: layout → columns → lines → holdings.

Every line is used or named, and the book adds up to its own total or the difference is named.
"""

from powmap._readers.holdings.read import read_holdings

__all__ = ["read_holdings"]
