"""Day-and-night RR series: how much more sleep is called in bed than out of it.

The two series are from MMASH (Rossi and others 2020, PhysioNet), with bed times from actigraphy and
no stages. The stager is not told those times.
"""

import csv
from pathlib import Path

import numpy as np

from cardiosleep import Events, Recording, load_stager
from cardiosleep.core import UNSCORED


def _seconds(day: str, clock: str) -> float:
    parts = zip(clock.split(":"), (3600, 60, 1), strict=False)
    return 86400 * int(day) + sum(int(part) * unit for part, unit in parts)


def load_holter(folder: Path, user: str, *, clock: bool) -> tuple[Recording, float, float]:
    """Return a series, and the seconds at which its wearer went to bed and got up.

    With `clock`, beats lie at their time stamps, which keep the gaps. Without, they are the
    running sum of the intervals, and the bed times move with the beats.
    """
    with (folder / f"{user}_RR.csv").open() as file:
        rows = list(csv.DictReader(file))
    with (folder / f"{user}_sleep.csv").open() as file:
        night = next(csv.DictReader(file))
    rr = np.array([float(row["ibi_s"]) for row in rows])
    stamps = np.maximum.accumulate([_seconds(row["day"], row["time"]) for row in rows])
    off, on = (_seconds(night[f"{s} Bed Date"], night[f"{s} Bed Time"]) for s in ("In", "Out"))
    on += 86400 * (on < off)  # One file gives both times the date of the evening.
    times = np.cumsum(rr)
    if clock:
        # Stamps are whole seconds, so they place only the gaps.
        times += np.maximum.accumulate(np.maximum(stamps - stamps[0] - times, 0))
    recording = Recording(events={"beats": Events(times, rr, label="beats")}, name=user)
    return recording, *times[np.searchsorted(stamps, [off, on])].tolist()


def sleep_shares(recording: Recording, off: float, on: float) -> tuple[float, float, float, float]:
    """Return the share called sleep in bed and out of it: of all epochs, then of staged ones."""
    hypnogram = load_stager(stages=2).stage(recording)
    in_bed = (hypnogram.onsets >= off) & (hypnogram.onsets < on)
    asleep, staged = hypnogram.stages == "Sleep", hypnogram.stages != UNSCORED
    a, b, c, d = (
        float(asleep[rows].mean()) for rows in (in_bed, ~in_bed, in_bed & staged, ~in_bed & staged)
    )
    return a, b, c, d


def report(data_dir: Path) -> None:
    """Print the shares for each series and each way to build its beats."""
    print("\nHolter series without lights: share of epochs called sleep (of staged epochs)")
    for user in ("user_2", "user_3"):
        for clock, title in ((True, "by the clock"), (False, "running sum")):
            recording, off, on = load_holter(Path(data_dir) / "holter", user, clock=clock)
            inside, outside, staged_in, staged_out = sleep_shares(recording, off, on)
            nights = load_stager().find_nights(recording)
            found = ", ".join(f"{start / 3600:.1f}-{stop / 3600:.1f}" for start, stop in nights)
            print(
                f"  {user}, {title}: in bed {inside:.2f} ({staged_in:.2f}), out of bed "
                f"{outside:.2f} ({staged_out:.2f}), difference {inside - outside:.2f}; in bed "
                f"{off / 3600:.1f}-{on / 3600:.1f} h of {recording.duration / 3600:.1f}, "
                f"found {found}"
            )
