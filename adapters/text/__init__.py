"""`protocol: text`: any instrument that speaks lines or blocks of text, from a profile."""

from adapters.text.profile import TextProfile

__all__ = ["TextProfile"]
