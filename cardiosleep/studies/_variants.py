"""Which forms of a study the recordings' channels allow."""

from collections.abc import Mapping, Sequence

from cardiosleep.core import Epochs, InputError, Recording
from cardiosleep.core._checks import check_choice
from cardiosleep.core._epochs import as_recordings

# A need that some other part meets too.
_MET_BY = {"beats": ("beats", "ecg")}
_NAMED_AT_MOST = 3


def choose_variant(
    recordings: Recording | Sequence[Recording],
    needs: Mapping[str, Sequence[str]],
    signals: str | None,
    *,
    study: str,
) -> tuple[str, list[str]]:
    """Return the variant to run, and notes on what kept a fuller one from running.

    Parameters
    ----------
    recordings : Recording or sequence of Recording
        A variant can run only if every one of them has its channels.
    needs : mapping of str to sequence of str
        Each variant's channels, the fullest variant first. An ECG also counts as ``"beats"``.
    signals : str or None
        The variant asked for, or None for the first that can run.
    study : str
        The study's name, for messages.

    Raises
    ------
    InputError
        If the variant asked for cannot run, or none can.

    Examples
    --------
    >>> night = Recording.from_arrays(beats=range(60), name="a")
    >>> choose_variant(night, {"hrv+edr": ["ecg"], "hrv": ["beats"]}, None, study="demo")
    ('hrv', ["Ran signals='hrv', because 'hrv+edr' cannot run: no ecg in a."])
    """
    nights = as_nights(recordings)
    if signals is not None:
        check_choice("signals", signals, needs)
    lacking = {name: _lacking(nights, channels) for name, channels in needs.items()}
    possible = [name for name in needs if not lacking[name]]
    chosen = next(iter(possible or needs)) if signals is None else signals
    if lacking[chosen]:
        wanted = "; ".join(f"{name!r} needs {' and '.join(needs[name])}" for name in needs)
        remedy = (
            f"Variants that can run: {', '.join(map(repr, possible))}. Pass one as signals."
            if possible
            else f"No variant can run: {wanted}. Supply the channels, or leave out the "
            "recordings that lack them."
        )
        raise InputError(f"{study} cannot run signals={chosen!r}: {lacking[chosen]}. {remedy}")
    fullest = next(iter(needs))
    if signals is not None or chosen == fullest:
        return chosen, []
    return chosen, [f"Ran signals={chosen!r}, because {fullest!r} cannot run: {lacking[fullest]}."]


def as_nights(recordings: Recording | Sequence[Recording]) -> list[Recording]:
    """Return one recording or several as a list that is not empty."""
    nights = () if isinstance(recordings, Epochs) else as_recordings(recordings)
    if not nights:
        raise InputError(
            "A study needs a Recording or a list of them. Use read_recording or a loader such "
            "as load_slpdb."
        )
    return list(nights)


def _lacking(nights: Sequence[Recording], channels: Sequence[str]) -> str:
    """Say which channels which recordings lack; empty if none does."""
    clauses = []
    for channel in channels:
        kinds = _MET_BY.get(channel, (channel,))
        titles = [night.title for night in nights if not any(map(night.has, kinds))]
        if not titles:
            continue
        where = ", ".join(titles[:_NAMED_AT_MOST])
        if len(titles) == len(nights) > 1:
            where = f"any of the {len(nights)} recordings"
        elif len(titles) > _NAMED_AT_MOST:
            where += f" and {len(titles) - _NAMED_AT_MOST} more"
        clauses.append(f"no {' or '.join(kinds)} in {where}")
    return "; ".join(clauses)
