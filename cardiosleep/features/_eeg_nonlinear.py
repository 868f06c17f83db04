"""The scaling exponent and the entropies of the EEG."""

import numpy as np

from cardiosleep.core import Epochs, FeatureStep, Recording
from cardiosleep.core._checks import check_number
from cardiosleep.core._types import FloatArray, IntArray
from cardiosleep.dsp._dfa import dfa_exponents
from cardiosleep.dsp._entropy import check_templates, template_entropies

from ._eeg_windows import EEGWindows, check_coverage, check_part

_SIZES_PER_OCTAVE = 3  # Gives the paper's 30 box sizes.


class EEGNonlinearFeatures(FeatureStep):
    """The DFA exponent, approximate entropy and sample entropy of the EEG.

    After `EEGConditioner`, the defaults give three features of Ebrahimi and others (2017).

    Parameters
    ----------
    min_box_s : float, default=0.032
        The smallest box of the fluctuation analysis, rounded to at least four samples.
    part_s : float, default=30
        The largest box. A longer window gets the mean over parts of this length, so that the
        cost does not grow with its square and the values compare between window lengths.
    dimension : int, default=2
        The number of values in the shorter template of the entropies.
    delay_s : float, default=0.088
        The time from one value of a template to the next: 11 samples at 125 Hz.
    tolerance : float, default=0.5
        How far matching values may differ, in standard deviations of the part.
    min_coverage : float, default=0.5
        A row is NaN unless this share of its window is neither missing nor flat. Time outside
        the recording does not count.
    n_jobs : int, optional
        How many recordings to work on at once.

    Notes
    -----
    The paper has 30 box sizes from 4 to 3750 samples and does not give their spacing. Ours are
    three to the octave, from 4 to 3251. For the exponent, missing samples are cut out and the
    rest close up; templates that hold one are left out.

    Examples
    --------
    >>> EEGNonlinearFeatures().get_feature_names_out().tolist()
    ['eeg_dfa', 'eeg_approximate_entropy', 'eeg_sample_entropy']
    """

    def __init__(
        self,
        *,
        min_box_s: float = 0.032,
        part_s: float = 30.0,
        dimension: int = 2,
        delay_s: float = 0.088,
        tolerance: float = 0.5,
        min_coverage: float = 0.5,
        n_jobs: int | None = None,
    ) -> None:
        self.min_box_s = min_box_s
        self.part_s = part_s
        self.dimension = dimension
        self.delay_s = delay_s
        self.tolerance = tolerance
        self.min_coverage = min_coverage
        self.n_jobs = n_jobs

    def _check_params(self) -> None:
        check_part(self.part_s)
        check_number("min_box_s", self.min_box_s, above=0, at_most=self.part_s / 2)
        check_templates(self.dimension, self.tolerance)
        check_number("delay_s", self.delay_s, above=0, at_most=self.part_s)
        check_coverage(self.min_coverage)

    def _feature_names(self) -> list[str]:
        return ["eeg_dfa", "eeg_approximate_entropy", "eeg_sample_entropy"]

    def _extract(self, recording: Recording, night: Epochs) -> FloatArray:
        eeg = EEGWindows.of(recording, night, self.min_coverage)
        boxes = [(max(eeg.count(self.min_box_s), 4), eeg.count(self.part_s))]
        delay = eeg.count(self.delay_s)

        def describe(parts: IntArray) -> FloatArray:
            x, parts = eeg.samples[parts.min() : parts.max()], parts - parts.min()
            known = np.append(0, np.isfinite(x).cumsum())[parts]
            parts = parts * (np.diff(known) >= self.min_coverage * np.diff(parts))
            exponents = dfa_exponents(x, parts, boxes, 1, _SIZES_PER_OCTAVE)
            entropies = template_entropies(x, parts, self.dimension, delay, self.tolerance)
            return np.hstack([exponents, entropies])

        return eeg.mean_over_parts(describe, self.part_s)
