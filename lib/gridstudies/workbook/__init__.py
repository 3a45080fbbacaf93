"""What the notebooks use to keep score and show figures. `plots` has the drawings."""

from gridstudies.workbook.chapter import Chapter

__all__ = ["Chapter"]
