"""What the steps on the EEG share: its windows, and the checks of their parameters."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from cardiosleep.core import Epochs, InputError, Recording, Signal
from cardiosleep.core._checks import check_number
from cardiosleep.core._types import FloatArray, IntArray
from cardiosleep.dsp._eeg_time import blank_unusable, mean_over_parts
from cardiosleep.dsp._mains import without_mains

from ._bands import Bands
from ._even_windows import covered_bounds


@dataclass(frozen=True)
class EEGWindows:
    """The EEG, without hum and NaN where missing or flat, and each window's range of samples."""

    samples: FloatArray
    rate: float
    bounds: IntArray

    @classmethod
    def of(
        cls, recording: Recording, night: Epochs, min_coverage: float, top_hz: float = 0.0
    ) -> "EEGWindows":
        """Take a recording's EEG, which must be fast enough to hold `top_hz`."""
        raw = recording.get_signal("eeg")
        if top_hz > raw.rate / 2:
            raise InputError(
                f"{recording.title}: eeg at {raw.rate:g} Hz holds nothing above {raw.rate / 2:g} "
                f"Hz, and a band reaches {top_hz:g} Hz. Lower that edge, or put EEGConditioner "
                "before this step to resample."
            )
        signal = Signal(without_mains(blank_unusable(raw.samples, raw.rate), raw.rate), raw.rate)
        return cls(signal.samples, signal.rate, covered_bounds(signal, night, min_coverage))

    def count(self, seconds: float) -> int:
        """Return the nearest number of samples, and at least one."""
        return max(round(seconds * self.rate), 1)

    def mean_over_parts(
        self, describe: Callable[[IntArray], FloatArray], part_s: float, overlap: bool = False
    ) -> FloatArray:
        """Average a description over each window's parts, which may overlap by half."""
        size = self.count(part_s)
        return mean_over_parts(describe, self.bounds, size, (size + 1) // 2 if overlap else size)


def check_coverage(min_coverage: Any) -> None:
    """Require a share."""
    check_number("min_coverage", min_coverage, at_least=0, at_most=1)


def check_part(part_s: Any) -> None:
    """Require a length for the parts of a window."""
    check_number("part_s", part_s, at_least=0.5, at_most=3600)


def check_burg(order: Any, part_s: Any) -> None:
    """Check the parameters of a Burg spectrum."""
    check_number("order", order, at_least=2, at_most=100, integer=True)
    check_part(part_s)


def check_band(band_hz: Any) -> None:
    """Require a lower and a higher frequency."""
    if not isinstance(band_hz, tuple | list) or len(band_hz) != 2:
        raise InputError(f"band_hz must be a pair like (0.5, 40), not {band_hz!r}.")
    Bands.checked({"band_hz": band_hz}, (), {})
