"""Feature steps, which turn epochs into a named table."""

from cardiosleep.core._storage import publish

from ._ar_spectrum import ARSpectrumFeatures
from ._dfa import DFAFeatures
from ._hrv import HRVFeatures

__all__ = ["ARSpectrumFeatures", "DFAFeatures", "HRVFeatures"]

publish(__name__)
