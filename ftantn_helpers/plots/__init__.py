"""Figures that more than one chapter draws, and the look that all of them share."""
