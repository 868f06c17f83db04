"""Score RR cleaners on expert beat labels, on planted errors and on unaudited beats.

Run with CARDIOSLEEP_DATA set to a folder that holds mitdb, slpdb and ucddb.
"""

import os
from pathlib import Path

import numpy as np
import wfdb

from cardiosleep import Recording
from cardiosleep.preprocessing import RRCleaner


def changed_by(method):
    def flag(times):
        night = Recording.from_arrays(beats=times)
        return RRCleaner(method).fit_transform(night).rr != night.rr

    return flag


def twenty_percent(times):
    rr = np.diff(times, prepend=np.nan)
    return ~(np.abs(rr / np.roll(rr, 1) - 1) <= 0.2)


CLEANERS = {"adaptive": changed_by("adaptive"), "median": changed_by("median")}
CLEANERS["20% step"] = twenty_percent


def labelled(path):
    """Return beat times, and which intervals are sinus and which touch a premature beat."""
    notes = wfdb.rdann(str(path.with_suffix("")), path.suffix[1:])
    rhythm, regular = "(N", []
    for symbol, note in zip(notes.symbol, notes.aux_note, strict=True):
        rhythm = note.strip("\0") if symbol == "+" else rhythm
        regular.append(rhythm not in ("(AFIB", "(AFL", "(P"))
    is_beat = np.isin(notes.symbol, list("NLRBAaJSVrFejnE/fQ"))
    symbols, regular = np.array(notes.symbol)[is_beat], np.array(regular)[is_beat]
    normal, early = np.isin(symbols, list("NLR")), np.isin(symbols, list("AaJSVr"))
    sinus, ectopic = normal & np.roll(normal, 1) & regular, (early | np.roll(early, 1)) & regular
    sinus[0] = ectopic[0] = False
    return notes.sample[is_beat] / notes.fs, sinus, ectopic


def planted(times, rng):
    """Drop one beat in 100 and add one in 100; return the times and the intervals of each kind."""
    places = np.arange(25, len(times) - 75, 100)
    extra = times[places + 50] + rng.uniform(0.2, 0.8, len(places)) * np.diff(times)[places + 50]
    spoilt = np.sort(np.concatenate([np.delete(times, places), extra]))
    added = np.isin(spoilt, extra)
    return spoilt, np.isin(spoilt, times[places + 1]), added | np.roll(added, 1)


def flagged_pct(flag, records):
    """Return the pooled percentage that is flagged of each of the records' two kinds."""
    flags = np.concatenate([flag(record[0]) for record in records])
    return [100 * flags[np.concatenate([r[k] for r in records])].mean() for k in (1, 2)]


def main():
    data, rng = Path(os.environ["CARDIOSLEEP_DATA"]), np.random.default_rng(0)
    mitdb = [labelled(path) for path in sorted(data.glob("mitdb/*.atr"))]
    slpdb = [labelled(path) for path in sorted(data.glob("slpdb/*.ecg"))]
    spoilt = [planted(times, rng) for times, _, _ in slpdb]
    ucddb = [np.loadtxt(path) for path in sorted(data.glob("ucddb/*_beats.txt"))]
    for name, flag in CLEANERS.items():
        print(name)
        for title, records in (("mitdb", mitdb), ("slpdb", slpdb)):
            lost, caught = flagged_pct(flag, records)
            print(f"  {title}: sinus kept {100 - lost:.1f}%, ectopic caught {caught:.1f}%")
        print(
            "  planted in slpdb: missed {:.1f}%, extra {:.1f}%".format(*flagged_pct(flag, spoilt))
        )
        low, median, high = np.percentile([100 * flag(t).mean() for t in ucddb], [0, 50, 100])
        print(f"  ucddb, flagged per night: median {median:.1f}%, from {low:.1f} to {high:.1f}%")


if __name__ == "__main__":
    main()
