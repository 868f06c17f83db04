"""Feature steps whose wide tables take half the room in the cache."""

import numpy as np

from cardiosleep.core import Epochs, FeatureStep
from cardiosleep.core._base import Nights
from cardiosleep.core._types import FloatArray


class _CompactStep(FeatureStep):
    """A step whose values are rounded to single precision, which is how they are cached."""

    def _night_table(self, night: Epochs) -> FloatArray:
        return super()._night_table(night).astype(np.float32)

    def transform(self, X: Nights) -> FloatArray:
        """Return the features, of shape (n_epochs, n_features). What cannot be measured is NaN.

        Parameters
        ----------
        X : Epochs, Recording or list of Recording
            The rows. Recordings are cut into 30 s epochs from time 0.
        """
        return super().transform(X).astype(np.float64)
