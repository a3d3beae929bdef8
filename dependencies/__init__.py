"""Finds and installs the libraries that QGIS lacks. Needs the standard library only."""

from .folder import activate
from .libraries import missing_message

__all__ = ["activate", "missing_message"]
