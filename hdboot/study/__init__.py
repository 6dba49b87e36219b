"""The simulation study: the paper's five tables, and our additions.

The names below are its public interface. The submodules serve the book, and may change with it.
"""

from .comparison import compare
from .results import records, summary, verify
from .runner import simulate
from .store import StudyError

__all__ = ["StudyError", "compare", "records", "simulate", "summary", "verify"]
