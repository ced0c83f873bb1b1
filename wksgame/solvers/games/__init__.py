"""Worst cases as games on finite graphs: their values, strategies and certificates."""
