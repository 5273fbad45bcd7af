"""`ftantn book`: the executed chapters and the manual as linked HTML pages that need no network."""

from .site import build_book

__all__ = ["build_book"]
