"""From labelled stretches of time, as any file gives them, to 30 s epochs."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import datetime

import numpy as np

from cardiosleep.core import EPOCH_S, UNSCORED, Hypnogram, InputError, merge_stages
from cardiosleep.core._checks import check_duration
from cardiosleep.core._types import BoolArray, FloatArray, IntArray, StrArray

from ._codings import LABEL_S, Coding, Meanings, interpret, unknown_labels
from ._text import MISSING, fold, parse_number

_SLACK_S = 1.0  # exporters round times to the second
_LONGEST_LABEL_S = 60.0
_IMPLAUSIBLE_S = 600.0  # for each of many rows that repeat a stage
_MIN_REPEATS = 0.1  # of rows that repeat a stage, in a table of epochs
_EVENT = re.compile(
    r"lights|licht (an|aus)|lumiere|arousal|micro ?eveil|pno?ea|pnee|pnoe|desat|spo2|snor|\bplm"
    r"|\blm\b|limb|\bleg\b|spindle|complex|position|supine|prone|record|impedance|calib|\bmcap"
    r"|^(start|stop|end|begin|left|right|upright)\b"
)


@dataclass
class Scoring:
    """The labels of a file, other events among them, and what it says about their times."""

    labels: Sequence[str]
    onsets: Sequence[float] | None = None  # None if the labels simply follow each other
    durations: Sequence[float] | None = None  # NaN or 0 where not given
    epochs: Sequence[float] | None = None  # in place of onsets, counted from 0
    start_time: datetime | None = None
    label_s: float | None = None
    legend: Meanings = field(default_factory=dict)
    lines: Sequence[int] | None = None
    ordered: bool = False  # whether a step back in time is a fault

    def where(self, index: int) -> str:
        """Say where a label is, for a message."""
        if self.lines is not None:
            return f"on line {self.lines[index]}"
        return f"at {self.onsets[index]:g} s" if self.onsets else f"in epoch {index + 1}"


def to_hypnogram(
    scoring: Scoring, coding: Coding, epoch_s: float | None, losses: list[str]
) -> Hypnogram:
    """Put the stages on a grid of 30 s, adding to `losses` whatever had to be moved."""
    meanings = interpret(set(scoring.labels), coding, scoring.legend)
    stages = np.array(
        [meanings.get(x, UNSCORED if x.lower() in MISSING else "") or "" for x in scoring.labels],
        dtype="U5",
    )
    unknown = (stages == "") & np.array([x not in meanings for x in scoring.labels], dtype=bool)
    label_s = epoch_s or scoring.label_s
    if scoring.onsets is None or not np.any((stages != "") & (stages != UNSCORED)):
        _refuse(scoring, unknown, coding)
    index = np.flatnonzero(stages != "")
    if not len(index):
        raise InputError("It has no sleep stages. Give the file that holds the scoring.")
    if scoring.onsets is None:
        label_s = label_s or LABEL_S.get(str(coding).lower()) or _usual_length(stages[index])
        onsets, lengths = _consecutive(scoring, stages != "", label_s)
    else:
        onsets = np.array(scoring.onsets, dtype=np.float64)
        lengths = np.zeros(len(onsets))
        if scoring.durations is not None:
            lengths = np.nan_to_num(np.array(scoring.durations, dtype=np.float64))
    _check_times(scoring, index, onsets, lengths)
    index = index[np.argsort(onsets[index], kind="stable")]
    scored = index[stages[index] != UNSCORED]
    spans = lengths.copy()
    if (lengths[scored if len(scored) else index] > 0).any():
        typical = float(np.median(lengths[index][lengths[index] > 0]))
        uniform = len(scored) > 5 and np.ptp(lengths[scored]) == 0
        repeated = uniform and (stages[scored][1:] == stages[scored][:-1]).any()
        if label_s is None and repeated and not 1 <= typical < _IMPLAUSIBLE_S:
            raise _not_seconds(typical)
        usual = label_s or min(EPOCH_S, typical)
        spans[scored] = np.where(lengths[scored] > 0, lengths[scored], usual)
    else:
        index, found = _infer_lengths(scoring, index, onsets, stages, label_s)
        spans[index] = found
    index = index[spans[index] > 0]
    scored = index[stages[index] != UNSCORED]
    _check_overlaps(scoring, scored, onsets, spans, stages)
    anchors = scored if len(scored) else index
    origin = _find_origin(onsets[anchors], spans[anchors], losses)
    if unknown.any():
        suspect = unknown & _like_stages(scoring, onsets, lengths, index, spans, origin)
        _refuse(scoring, suspect, coding)
    onset, labels = _vote(onsets[index], spans[index], _one_scheme(stages[index]), origin)
    return Hypnogram(labels, onset=onset, start_time=scoring.start_time)


def _refuse(scoring: Scoring, unknown: BoolArray, coding: Coding) -> None:
    if len(index := np.flatnonzero(unknown).tolist()):
        raise unknown_labels([scoring.labels[i] for i in index], coding, scoring.where(index[0]))


def _not_seconds(step: float) -> InputError:
    return InputError(
        f"Its rows are typically {step:g} long, so the times may not be seconds. Put the unit in "
        "the header, as in 'onset (min)', or confirm a row's length in seconds with epoch_s=."
    )


def _usual_length(stages: StrArray) -> float:
    """Return 30 s, unless that makes over a day of labels which only change in blocks."""
    changes = np.flatnonzero(stages[1:] != stages[:-1]) + 1
    if len(stages) * EPOCH_S > 86400 and len(changes) > 3:
        block = int(np.gcd.reduce(np.diff(changes)))
        if block > 1:
            raise InputError(
                f"Its {len(stages):,} labels change only in blocks of {block}, so each may be "
                f"shorter than 30 s. Give their length, as in epoch_s={EPOCH_S / block:g}."
            )
    return EPOCH_S


def _consecutive(
    scoring: Scoring, staged: BoolArray, label_s: float
) -> tuple[FloatArray, FloatArray]:
    lengths: FloatArray = np.where(staged, label_s, 0.0)
    if scoring.epochs is not None:
        return np.clip(scoring.epochs, -1e15, 1e15) * label_s, lengths
    if scoring.durations is not None:
        lengths = np.where(staged, np.clip(scoring.durations, -1e15, 1e15), 0)
    return np.cumsum(lengths) - lengths, lengths


def _check_times(
    scoring: Scoring, index: IntArray, onsets: FloatArray, lengths: FloatArray
) -> None:
    if len(bad := index[np.isnan(onsets[index]) | ~(lengths[index] >= 0)]):
        raise InputError(f"The stage {scoring.where(bad[0])} has no valid time. Correct it.")
    check_duration("The hypnogram", float(np.abs(onsets[index]).max()))
    check_duration("The hypnogram", float((onsets[index] + lengths[index]).max()))
    if scoring.ordered and len(back := index[1:][np.diff(onsets[index]) < -_SLACK_S]):
        raise InputError(
            f"The time goes back {scoring.where(back[0])}, as when clocks change, AM and PM are "
            "missing or rows are out of order. Give the times with dates, or as seconds."
        )


def _off_grid(times: FloatArray, origin: float, step: float = EPOCH_S) -> BoolArray:
    return np.abs((times - origin + step / 2) % step - step / 2) > _SLACK_S


def _infer_lengths(
    scoring: Scoring, index: IntArray, onsets: FloatArray, stages: StrArray, label_s: float | None
) -> tuple[IntArray, FloatArray]:
    """Tell a row for each epoch, where a missing row is a gap, from a row for each change."""
    scored = index[stages[index] != UNSCORED]
    if len(scored) > 1 and not _off_grid(onsets[scored], onsets[scored[0]]).any():
        # Among whole epochs, a movement between their starts is an event and not a stage.
        index = index[~_off_grid(onsets[index], onsets[scored[0]])]
    starts = np.unique(onsets[index])
    place = np.searchsorted(starts, onsets[index])
    labels = np.empty(len(starts), dtype=object)
    labels[place] = [scoring.labels[i] for i in index]  # as written: S3 to S4 is a change
    steps, repeats = np.diff(starts), labels[1:] == labels[:-1]
    if label_s is None and len(steps):
        usual = float(np.sort(steps)[(len(steps) - 1) // 2])
        regular = np.abs(steps - usual) <= min(_SLACK_S, usual / 4)
        if usual <= _LONGEST_LABEL_S and (repeats & regular).mean() >= _MIN_REPEATS:
            label_s = round(float(steps[regular].mean()), 0 if usual >= 1 else 6)
        block = np.gcd.reduce(np.diff(np.flatnonzero(~repeats))) if regular.all() else 1
        too_long = usual >= _IMPLAUSIBLE_S and np.sum(repeats & regular) > 2
        if too_long or (usual < 4 and (usual < 1 if block == 0 else block * usual < 4)):
            raise _not_seconds(usual)
    if label_s is not None:
        steps = np.where(steps > label_s + min(_SLACK_S, label_s / 4), label_s, steps)
        return index, np.append(steps, label_s)[place]
    ends_it = len(steps) and repeats[-1] and _off_grid(starts[-1:], starts[-2])[0]
    return index, np.append(steps, 0 if ends_it else EPOCH_S)[place]


def _check_overlaps(
    scoring: Scoring, index: IntArray, onsets: FloatArray, spans: FloatArray, stages: StrArray
) -> None:
    ends: dict[str, float] = {}
    for i, onset, span, stage in zip(
        *(x.tolist() for x in (index, onsets[index], spans[index], stages[index])), strict=True
    ):
        for other, end in ends.items():
            if other != stage and end - onset > min(_SLACK_S, span / 2):
                raise InputError(
                    f"The stage {stage} {scoring.where(i)} overlaps {other}. Keep one scoring in "
                    "the file, and check that times and durations are in seconds."
                )
        ends[stage] = max(ends.get(stage, onset), onset + span)


def _find_origin(onsets: FloatArray, spans: FloatArray, losses: list[str]) -> float:
    """Return the start of one epoch: the first on the grid that most labels keep to."""
    whole = (spans > EPOCH_S / 2) & ~_off_grid(spans, 0)
    if 2 * whole.sum() < len(spans):
        return float(onsets[0])
    phases = np.round(onsets[whole]) % EPOCH_S
    _, first, counts = np.unique(phases, return_index=True, return_counts=True)
    on_grid = ~_off_grid(onsets[whole], onsets[whole][first[counts == counts.max()].min()])
    if not on_grid.all():
        losses.append(
            f"{np.sum(~on_grid)} stage(s), the first at {onsets[whole][~on_grid][0]:g} s, are out "
            "of step with the others, and are moved by up to 15 s to the nearest epoch."
        )
    return float(onsets[whole][on_grid][0])


def _like_stages(
    scoring: Scoring,
    onsets: FloatArray,
    lengths: FloatArray,
    index: IntArray,
    spans: FloatArray,
    origin: float,
) -> BoolArray:
    """Mark the rows that stand where a stage would, and are not a usual kind of event."""
    step = min(EPOCH_S, float(np.median(spans[index])))
    onsets, lengths = np.clip(onsets, -1e15, 1e15), np.clip(lengths, 0, 1e15)
    before = np.searchsorted(onsets[index], onsets + step / 4, side="right") - 1
    if (lengths[index] > 0).any():
        ends = np.maximum.accumulate(onsets[index] + spans[index])
        fits = (before < 0) | (ends[before] < onsets + step / 2)
        fits &= (lengths > step / 2) & ~_off_grid(lengths, 0, step)
    else:
        fits = (before < 0) | (onsets[index][before] < onsets - step / 4)
    if not _off_grid(onsets[index][1:-1], origin, step).any():
        fits &= ~_off_grid(onsets, origin, step)
    events = [parse_number(x) is None and bool(_EVENT.search(fold(x))) for x in scoring.labels]
    return fits & ~np.array(events)


def _one_scheme(stages: StrArray) -> StrArray:
    """Bring labels such as Light and N3 to one scheme, if that loses no distinction."""
    present = set(stages.tolist()) - {UNSCORED}
    for size, coarse in ((2, "Sleep"), (3, "NREM"), (4, "Light")):
        if coarse in present:
            merged = merge_stages(stages, size)
            if len(set(merged.tolist()) - {UNSCORED}) < len(present):
                raise InputError(
                    f"The stages {sorted(present)} mix schemes. Bring them to one with coding=, "
                    f"as in coding={{{coarse!r}: '?'}}."
                )
            return merged
    return np.where(stages == "Deep", "N3", stages) if present & {"N1", "N2", "N3"} else stages


def _vote(
    onsets: FloatArray, spans: FloatArray, stages: StrArray, origin: float
) -> tuple[float, StrArray]:
    """Give each epoch the stage that fills most of it, or ``?`` if under half of it is scored."""
    starts = onsets - origin
    first = int(np.floor(starts.min() / EPOCH_S + 0.5))
    last = int(np.floor((starts + spans).max() / EPOCH_S + 0.5))
    if last <= first:
        raise InputError(
            f"Its stages last {spans.sum():g} s in all, less than an epoch. Check that the times "
            "are seconds, or put their unit in the header, as in 'onset (min)'."
        )
    edges = EPOCH_S * np.arange(first, last + 1)
    names = sorted(set(stages.tolist()) - {UNSCORED})
    shares = np.zeros((len(names) + 1, last - first))
    for share, name in zip(shares, names, strict=False):
        begins = starts[stages == name]
        ends = np.maximum.accumulate(begins + spans[stages == name])
        begins = np.maximum(begins, np.append(-np.inf, ends[:-1]))
        total = np.cumsum(ends - begins)
        knots = np.c_[begins, ends].ravel(), np.c_[total - (ends - begins), total].ravel()
        filled = np.interp(edges, *knots)
        early = np.interp(edges[:-1] + EPOCH_S / 2, *knots) - filled[:-1]
        share += np.diff(filled) + 1e-5 * early  # a tie goes to the earlier stage
    winner = np.where(shares.sum(axis=0) >= EPOCH_S / 2, shares.argmax(axis=0), -1)
    onset = origin + float(edges[0])
    exact = onsets[np.abs(onsets - onset) < 1e-6]
    return float(exact[0]) if len(exact) else round(onset, 9), np.array([*names, UNSCORED])[winner]
