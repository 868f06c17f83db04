"""The bundled model: its file of plain arrays, and the way to and from a `SleepStager`."""

from importlib.resources import files

import numpy as np

from cardiosleep.core import InputError, merge_stages

from ._stager import SleepStager

BEATS_MODEL = files("cardiosleep.staging") / "models" / "beats.npz"


def load_stager(stages: int = 4) -> SleepStager:
    """Return a fitted `SleepStager` for an ECG or beat times.

    It was trained on 31 adults, mostly men with sleep apnoea, from the MIT-BIH Polysomnographic
    Database and the UCD Sleep Apnea Database. It is not a medical device.

    Parameters
    ----------
    stages : {2, 3, 4, 5}, default=4
        The scheme to stage in.

    Examples
    --------
    >>> from cardiosleep.datasets import simulate_night
    >>> hypnogram = load_stager(stages=3).stage(simulate_night(hours=0.25, random_state=0))
    >>> hypnogram.classes, len(hypnogram)
    (('W', 'NREM', 'R'), 30)
    """
    with BEATS_MODEL.open("rb") as file, np.load(file, allow_pickle=False) as arrays:
        return from_arrays(dict(arrays), stages)


def to_arrays(stager: SleepStager) -> dict[str, np.ndarray]:
    """Return what a five-stage stager with the default parts has learnt."""
    model = stager.classifier_
    layers = zip(*model.networks_, strict=True)
    return {
        "features": model.features_.get_feature_names_out().astype(str),
        "classes": stager.classes_,
        "prior": stager.prior_,
        "mean": model.mean_,
        "scale": model.scale_,
        **{f"layer_{j}": np.array(layer, dtype=np.float16) for j, layer in enumerate(layers)},
    }


def from_arrays(arrays: dict[str, np.ndarray], stages: int) -> SleepStager:
    """Rebuild a stager for any scheme. Only our own estimators get fitted attributes."""
    stager = SleepStager(stages)
    stager.classes_, codes = np.unique(merge_stages(arrays["classes"], stages), return_inverse=True)
    stager.prior_ = np.bincount(codes, arrays["prior"])
    stager.preprocessing_, model = stager._parts()
    if model.features.get_feature_names_out().tolist() != arrays["features"].tolist():
        raise InputError("The bundled model was made for other features. Reinstall cardiosleep.")
    layers = [arrays[f"layer_{j}"].astype(np.float32) for j in range(model.n_blocks + 2)]
    model.networks_ = [list(network) for network in zip(*layers, strict=True)]
    model.n_networks = len(model.networks_)
    model.features_, model.classes_ = model.features, arrays["classes"]
    model.mean_, model.scale_ = arrays["mean"], arrays["scale"]
    stager.classifier_ = model
    return stager
