"""Showing outputs to people and to other programs."""
