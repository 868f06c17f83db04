"""What the steps on single periodograms share."""

import numpy as np

from cardiosleep.core import FeatureStep, InputError
from cardiosleep.core._checks import check_choice, check_number
from cardiosleep.core._types import FloatArray
from cardiosleep.dsp._periodogram import Band

from ._bands import Bands, Edges

BANDS = {"vlf": (0.01, 0.05), "lf": (0.05, 0.15), "hf": (0.15, 0.5)}


class _PeriodogramStep(FeatureStep):
    """Base of the steps that describe the VLF, LF and HF bands of one periodogram a window."""

    bands: Edges | None
    min_coverage: float
    relative_hz: bool = True

    def _check_params(self) -> None:
        self._edges()
        check_choice("relative_hz", self.relative_hz, (True, False))
        check_number("min_coverage", self.min_coverage, at_least=0, at_most=1)

    def _edges(self) -> list[Band]:
        """Return the edges of VLF, LF and HF."""
        given = Bands.checked(self.bands, [], BANDS).edges
        if unknown := [name for name in given if name not in BANDS]:
            raise InputError(f"bands names {unknown}. Use only {list(BANDS)}.")
        return list({**BANDS, **given}.values())

    def _power_names(self, stem: str) -> list[str]:
        return [f"{stem}_{band}_log_power" for band in BANDS]

    def _peak_names(self, stem: str) -> list[str]:
        return [frequency_name(f"{stem}_resp", self.relative_hz), f"{stem}_resp_log_density"]

    def _logged(self, table: FloatArray) -> FloatArray:
        """Turn the result of `periodogram_bands` into log powers, a frequency and a log density."""
        frequency = less_median(table[:, 3]) if self.relative_hz else table[:, 3]
        return np.column_stack([np.log(table[:, :3]), frequency, np.log(table[:, 4])])


def frequency_name(stem: str, relative: bool) -> str:
    """Name a frequency, which may have lost the night's median."""
    return f"{stem}_shift_hz" if relative else f"{stem}_hz"


def less_median(values: FloatArray) -> FloatArray:
    """Subtract the median of the known values."""
    return values - np.nanmedian(values) if np.isfinite(values).any() else values
