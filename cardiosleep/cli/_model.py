"""The arguments that choose a stager."""

import argparse
from pathlib import Path
from typing import Any

import cardiosleep as cs

from . import _reading

_OPTIONS = ("stages", "source")


def add_arguments(parser: argparse.ArgumentParser, model_help: str) -> None:
    """Declare them."""
    parser.add_argument("--stages", type=int, choices=(2, 3, 4, 5), help="how many (default: 4)")
    parser.add_argument(
        "--source",
        choices=("ecg", "beats", "ppg", "heart_rate"),
        help="what to stage from (default: the best that a recording has)",
    )
    parser.add_argument("--model", type=Path, metavar="FILE", help=model_help)


def settings(arguments: argparse.Namespace) -> dict[str, Any]:
    """Return the keywords for a stager."""
    return _reading.given(arguments, _OPTIONS)


def load(arguments: argparse.Namespace) -> Any:
    """Return the model that was named, or else the bundled one."""
    if arguments.model is None:
        return cs.load_stager(**settings(arguments))
    model = cs.load_model(arguments.model)
    if not hasattr(model, "predict"):
        raise cs.InputError(f"{arguments.model}: It is no classifier. Name a model that stages.")
    for name, value in settings(arguments).items():
        if getattr(model, name, None) != value:
            raise cs.InputError(f"{arguments.model} has its own {name}. Leave out --{name}.")
    return model


def personal(arguments: argparse.Namespace) -> Any:
    """Return an unfitted adaptation of that model."""
    base = load(arguments)
    if not isinstance(base, cs.SleepStager):
        raise cs.InputError(f"{arguments.model}: It is no SleepStager. Name one to personalise.")
    return cs.staging.PersonalStager(base.stages, base=base)
