"""What each idea in the stager of beats is worth, in four stages."""

import copy
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from _protocols import Protocol, beat_protocols, default_stagers
from sklearn.metrics import cohen_kappa_score
from sklearn.pipeline import make_union

from cardiosleep import SleepStager
from cardiosleep.core import merge_stages
from cardiosleep.features import NightScaler, SleepFeatures
from cardiosleep.staging._recipe import default_classifiers

# Parameters of the fitted vote, and the stager's balance. They need no new fit.
VOTES: dict[str, dict[str, Any]] = {
    "the default": {},
    "no look-alike epochs": {"share": 0},
    "no linear model": {"weights": (1, 0)},
    "no networks": {"weights": (0, 1)},
    "balance=0": {"balance": 0},
}


def voting(protocol: Protocol, changes: dict[str, Any]) -> list[SleepStager]:
    stagers = copy.deepcopy(default_stagers(protocol, 4))
    for stager in stagers:
        (stager if "balance" in changes else stager.classifiers_[0]).set_params(**changes)
    return stagers


def one_network(n_variants: int = 2, **changes: Any) -> SleepStager:
    """Return a stager of a single network, which fits in a quarter of the time."""
    network = default_classifiers(random_state=0)[0].estimators[0]
    # With fewer copies of the nights, training takes as many steps.
    n_passes = network.n_passes * 3 / (n_variants + 1)
    network.set_params(n_networks=1, n_passes=n_passes, **changes)
    return SleepStager(4, classifiers=[network], n_variants=n_variants)


def networks() -> dict[str, dict[str, Any]]:
    union = default_classifiers(random_state=0)[0].estimators[0].features
    scaled, sleep, wake, time = (step for _, step in union.transformer_list)
    return {
        "one network alone": {},
        "  with another seed": {"random_state": 1},
        "  no neighbouring epochs": {"n_blocks": 0},
        "  no night scaling": {"features": make_union(sleep, wake, time)},
        "  no absolute values": {"features": make_union(scaled, time)},
        "  no WakeFeatures": {"features": make_union(NightScaler(SleepFeatures()), sleep, time)},
        "  no time of night": {"features": make_union(scaled, sleep, wake)},
        "  no night offsets": {"night_offsets": False},
        "  no altered copies": {"n_variants": 0},
    }


def print_row(name: str, folder: Path, fit: Callable[[Protocol], list[SleepStager]]) -> None:
    cells = []
    for protocol in beat_protocols(folder):
        called = protocol.predict(fit(protocol))
        four, two = (cohen_kappa_score(protocol.truth(k), merge_stages(called, k)) for k in (4, 2))
        cells.append(f"{four:.3f} ({two:.3f})")
    print(f"  {name:26}{'   '.join(cells)}", flush=True)


def report(data_dir: Path) -> None:
    """Print kappa with each idea taken out."""
    print("\nAblation: kappa in 4 stages (and of the same calls as wake or sleep)")
    print(f"  {'':26}5 folds         slpdb to ucddb  ucddb to slpdb")
    for name, changes in VOTES.items():
        print_row(name, data_dir, partial(voting, changes=changes))
    for name, changes in networks().items():
        print_row(name, data_dir, partial(Protocol.fit, make=partial(one_network, **changes)))
