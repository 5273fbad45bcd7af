"""Coursework: `Sheet` gives students their numbers and feedback, and `build` writes an nbgrader course."""

from .sheet import Sheet

__all__ = ["Sheet"]
