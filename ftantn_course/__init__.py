"""Coursework: `Sheet` serves students, `build` writes an nbgrader course, and `grade` marks its hand-ins."""

from ftantn_helpers.lazy import lazy_names

__all__, __getattr__, __dir__ = lazy_names(__name__, sheet="Sheet")  # so `ftantn --help` answers at once
