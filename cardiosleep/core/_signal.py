"""One evenly sampled channel."""

import weakref
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ._cache import SAMPLES
from ._checks import check_duration, check_number, frozen_vector
from ._errors import InputError
from ._keys import digest
from ._storage import Immutable, stamp, unstamp
from ._types import FloatArray


class Signal(Immutable):
    """Samples at their native rate. The first is at time 0, and NaN marks a gap.

    Parameters
    ----------
    samples : array-like, shape (n_samples,)
        The values, which are copied.
    rate : float
        Samples per second.
    label : str, default=""
        The channel's name in its file.
    unit : str, default=""
        The physical unit, where it is known.

    Examples
    --------
    >>> Signal([97, 96, 96, 95], rate=2.0, unit="%").duration
    2.0
    """

    rate: float
    label: str
    unit: str
    n_samples: int
    _samples: FloatArray | None = None
    _load: Callable[[], ArrayLike]
    _key: str
    _loaded: "weakref.ref[FloatArray] | None" = None
    _pickle_reference: bool = False

    def __init__(self, samples: ArrayLike, rate: float, *, label: str = "", unit: str = "") -> None:
        array = frozen_vector(label or "The signal", samples)
        self._describe(len(array), rate, label, unit)
        self._set(_samples=array)

    def _describe(self, n_samples: int, rate: float, label: str, unit: str) -> None:
        check_number(f"The rate of {label or 'the signal'} in Hz", rate, above=0)
        check_duration(f"{label or 'The signal'} at {rate:g} Hz", n_samples / rate)
        self._set(n_samples=int(n_samples), rate=float(rate), label=label, unit=unit)

    @classmethod
    def lazy(
        cls,
        load: Callable[[], ArrayLike],
        n_samples: int,
        rate: float,
        *,
        key: str,
        label: str = "",
        unit: str = "",
    ) -> "Signal":
        """Return a signal that is read when needed and kept only in a bounded cache.

        Parameters
        ----------
        load : callable
            Returns a new array of the samples. It must be picklable to go to other processes.
        n_samples : int
            The length of that array.
        rate : float
            Samples per second.
        key : str
            Differs whenever the samples may differ: for a file, its path, size, time of last
            change and the channel.
        label, unit : str, default=""
            As for `Signal`.
        """
        signal = cls.__new__(cls)
        signal._describe(n_samples, rate, label, unit)
        signal._set(_load=load, _key=key)
        return signal

    @property
    def samples(self) -> FloatArray:
        """The values, as a read-only array."""
        if self._samples is not None:
            return self._samples
        array = SAMPLES.get(self.fingerprint)
        if array is None and self._loaded is not None:
            array = self._loaded()  # too large for the cache, but a caller still holds it
        if array is None:
            array = frozen_vector(self.label, self._load(), copy=False)
            if len(array) != self.n_samples:
                raise InputError(
                    f"{self.label} has {len(array)} samples where {self.n_samples} were "
                    "announced. Check that its file is whole, and read it again."
                )
            SAMPLES.put(self.fingerprint, array, array.nbytes)
            self._set(_loaded=weakref.ref(array))
        return array

    @property
    def duration(self) -> float:
        """Length in seconds."""
        return self.n_samples / self.rate

    @property
    def times(self) -> FloatArray:
        """The time of each sample in seconds."""
        return np.arange(self.n_samples, dtype=np.float64) / self.rate

    @property
    def nbytes(self) -> int:
        """The memory that the signal itself holds."""
        return 0 if self._samples is None else self._samples.nbytes

    @cached_property
    def fingerprint(self) -> str:
        """A hash of the content."""
        content = self._key if self._samples is None else self._samples
        return digest(content, self.rate, self.label, self.unit)

    def _as_reference(self) -> "Signal":
        """Return an equal signal that is cheap to send to a worker.

        Its pickle names its file instead of holding its samples, or else brings their hash along.
        """
        return self._copy(_pickle_reference=True, fingerprint=self.fingerprint)

    def _with_arrays(self, move: Callable[[FloatArray], FloatArray]) -> "Signal":
        """Return an equal signal whose samples, if it holds any, lie where `move` puts them."""
        if self._samples is None:
            return self
        return self._copy(_samples=move(self._samples), fingerprint=self.fingerprint)

    def _copy(self, **attributes: Any) -> "Signal":
        signal = type(self).__new__(type(self))
        signal._set(**{**self.__dict__, **attributes})
        return signal

    def __getstate__(self) -> dict[str, Any]:
        state = {"rate": self.rate, "label": self.label, "unit": self.unit}
        if self._pickle_reference and self._samples is None:
            return stamp(state | {"load": self._load, "n_samples": len(self), "key": self._key})
        if self._pickle_reference:
            state["fingerprint"] = self.fingerprint
        return stamp(state | {"samples": self.samples})

    def __setstate__(self, state: dict[str, Any]) -> None:
        state = unstamp(state)
        if "load" in state:
            self._set(**Signal.lazy(**state).__dict__)
        else:
            # No copy: the array is ours alone, or a read-only map that joblib's workers share.
            array = np.asarray(state.pop("samples"))
            array.flags.writeable = False
            if "fingerprint" in state:
                self._set(fingerprint=state.pop("fingerprint"))
            self._describe(len(array), **state)
            self._set(_samples=array)

    def __len__(self) -> int:
        return self.n_samples

    def __repr__(self) -> str:
        label = f" {self.label!r}" if self.label else ""
        return f"<Signal{label}: {self.duration:g} s at {self.rate:g} Hz>"
