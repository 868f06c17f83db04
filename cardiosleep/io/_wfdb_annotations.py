"""Beats and stages from WFDB annotation files.

The files are parsed here because `wfdb.rdann` drops a stage at sample 0 and never returns from a
file that opens with an unknown ``##`` comment. The tests compare the two on real files.
"""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from cardiosleep.core import EPOCH_S, UNSCORED, Events, Hypnogram, InputError
from cardiosleep.core._checks import check_duration
from cardiosleep.core._types import FloatArray, IntArray

# N L R a V F J A S E j / Q, then B ? e n f r. Flutter waves, noise and rhythm marks are no beats.
_BEAT_CODES = (*range(1, 14), 25, 30, 34, 35, 38, 41)
_SKIP, _AUX = 59, 63
_RK_STAGES = {"W": "W", "1": "N1", "2": "N2", "3": "N3", "4": "N3", "R": "R"}
_STAGES = _RK_STAGES | {"N1": "N1", "N2": "N2", "N3": "N3", "REM": "R", "WAKE": "W"}
_STAGES |= dict.fromkeys(("M", "MT", "?"), UNSCORED)
# The CAP Sleep Database has RemLogic's names.
_STAGES |= {f"SLEEP-S{code}": _RK_STAGES.get(code, "W") for code in "01234"} | {"SLEEP-REM": "R"}
_STAGES |= dict.fromkeys(("SLEEP-MT", "SLEEP-UNSCORED"), UNSCORED)
_LIKE_A_STAGE = re.compile(r"(SLEEP-)?([SN]?-?\d+|REM|NREM|WAKE)")
_GRID_SLACK_S = 0.5


@dataclass(frozen=True)
class Annotations:
    """Times in seconds, type codes, and the notes of those that have one, by position."""

    times: FloatArray
    codes: IntArray
    notes: dict[int, str]


def read_annotations(path: Path, rate: float | None) -> Annotations:
    """Parse a file in the MIT format, whose clock runs at `rate` unless it states its own."""
    raw = path.read_bytes()
    words = np.frombuffer(raw, dtype="<u2", count=len(raw) // 2).tolist()
    samples: list[int] = []
    codes: list[int] = []
    notes = {}
    at = now = 0
    try:
        # Each word has a 6-bit code and a 10-bit value, and a zero word ends the file.
        while word := words[at]:
            code, value = word >> 10, word & 1023
            at += 1
            if code < _SKIP:
                now += value
                samples.append(now)
                codes.append(code)
            elif code == _SKIP:
                now += (((words[at] << 16) | words[at + 1]) ^ 2**31) - 2**31
                at += 2
            elif code == _AUX:
                notes[len(codes) - 1] = raw[2 * at : 2 * at + value].decode("latin-1").strip("\0 ")
                at += (value + 1) // 2
        whole = not any(words[at:]) and -1 not in notes
    except IndexError:
        whole = False
    if not whole:
        raise InputError(f"{path.name} is cut off or is not an annotation file. Copy it again.")
    if stated := re.match(r"## time resolution: (\d+\.?\d*)", notes.get(0, "")):
        rate = float(stated[1]) or rate
    if rate is None:
        raise InputError(f"Its times need the rate in {path.stem}.hea. Put that file beside it.")
    times = np.array(samples, dtype=np.float64) / rate
    check_duration(path.name, np.abs(times).max(initial=0))
    return Annotations(times, np.array(codes, dtype=np.intp), notes)


def find_beats(annotations: Annotations) -> Events | None:
    """Return the annotations that are beats, once each, or None if there are none."""
    times = np.unique(annotations.times[np.isin(annotations.codes, _BEAT_CODES)])
    return Events(times, label="beats") if len(times) else None


def find_stages(annotations: Annotations) -> Hypnogram | None:
    """Return the stages that begin the notes, placed by their time, or None if there are none."""
    words = {i: note.split()[0].upper() for i, note in annotations.notes.items() if note.split()}
    if foreign := sorted(set(filter(_LIKE_A_STAGE.fullmatch, words.values())) - set(_STAGES)):
        raise InputError(
            f"The stage codes {foreign[:6]} are not among {list(_RK_STAGES)}, so their meaning is "
            "unknown. Pass stages=False to read the record without them."
        )
    staged = [i for i, word in words.items() if word in _STAGES and annotations.times[i] >= 0]
    if not staged:
        return None
    times = annotations.times[staged]
    labels = np.array([_STAGES[words[i]] for i in staged])
    phase = float(np.sort(times % EPOCH_S)[(len(times) - 1) // 2])
    onset = phase if _GRID_SLACK_S < phase < EPOCH_S - _GRID_SLACK_S else 0.0
    epochs = np.maximum((times - onset + _GRID_SLACK_S) // EPOCH_S, 0).astype(np.intp)
    stages = np.full(epochs.max() + 1, UNSCORED, dtype=labels.dtype)
    stages[epochs] = labels
    if (stages[epochs] != labels).any():
        raise InputError(
            f"Two stages fall in the 30 s epoch at {times[stages[epochs] != labels][0]:g} s. Pass "
            "stages=False to read the record without them."
        )
    return Hypnogram(stages, onset=onset)
