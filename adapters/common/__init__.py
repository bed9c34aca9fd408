"""What the profile engines share: the keys of every point, and the way from raw values to a point's and back."""

from adapters.common.meaning import Meaning, Raw
from adapters.common.row import Kind, Row
from adapters.common.table import Table

__all__ = ["Kind", "Meaning", "Raw", "Row", "Table"]
