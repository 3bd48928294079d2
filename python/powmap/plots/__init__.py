"""Plots. Each takes a matplotlib `ax`, or makes one, and returns it."""

__all__: list[str] = []
