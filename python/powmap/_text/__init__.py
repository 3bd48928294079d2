"""How results and names are worded, and how they stay text in notebooks and spreadsheets."""
