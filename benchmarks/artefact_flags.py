"""Score the bigeminy flag on expert rhythm labels, and count what is flagged in sleep.

Run with CARDIOSLEEP_DATA set to a folder that holds mitdb, slpdb, eeg and formats.
"""

import os
from pathlib import Path

import numpy as np
import wfdb

from cardiosleep import Epochs, Recording, read_recording
from cardiosleep.datasets import load_slpdb
from cardiosleep.dsp._overlap import overlaps
from cardiosleep.preprocessing import ArtefactFlagger
from cardiosleep.preprocessing._artefacts import CAUSES


def flagged_epochs(night):
    """Return a table with a row for each 30 s epoch and a column for each cause."""
    found, epochs = ArtefactFlagger().fit_transform(night).events["artefacts"], Epochs(night)
    columns = []
    for cause in CAUSES:
        own = found.values[cause] == 1
        spans = found.times[own], found.values["duration"][own]
        columns.append(overlaps(*spans, epochs.starts, epochs.stops))
    return np.column_stack(columns)


def labelled_bigeminy(path, night):
    """Tell which epochs touch a rhythm labelled as ventricular or atrial bigeminy."""
    notes, epochs = wfdb.rdann(str(path), "atr"), Epochs(night)
    changes = [i for i, note in enumerate(notes.aux_note) if note.startswith("(")]
    edges = np.append(notes.sample[changes] / notes.fs, night.duration)
    own = [notes.aux_note[i].rstrip("\0") in ("(B", "(AB") for i in changes]
    return overlaps(edges[:-1][own], np.diff(edges)[own], epochs.starts, epochs.stops)


def print_shares(name, table):
    shares = [f"{cause} {share:.1%}" for cause, share in zip(CAUSES, table.mean(0), strict=True)]
    print(f"{name}: {len(table)} epochs, any {table.any(axis=1).mean():.1%};", ", ".join(shares))


def main():
    data, tables, labels = Path(os.environ["CARDIOSLEEP_DATA"]), [], []
    for header in sorted((data / "mitdb").glob("*.hea")):
        path = header.with_suffix("")
        notes = wfdb.rdann(str(path), "atr")
        beats = notes.sample[np.isin(notes.symbol, list("NLRBAaJSVrFejnE/fQ"))] / notes.fs
        night = Recording.from_arrays(ecg=(wfdb.rdsamp(path)[0][:, 0], notes.fs), beats=beats)
        tables.append(flagged_epochs(night))
        labels.append(truth := labelled_bigeminy(path, night))
        flag = tables[-1][:, -1]
        if truth.any() or flag.any():
            print(f"{path.name}: {(flag & truth).sum()} of {truth.sum()}", end=" ")
            print(f"bigeminy epochs, {(flag & ~truth).sum()} others")
    table, truth = np.vstack(tables), np.concatenate(labels)
    flag = table[:, -1]
    print(f"Of {truth.sum()}: recall {flag[truth].mean():.3f}, precision {truth[flag].mean():.3f}")
    print(f"Flagged for any cause: {table[truth].any(axis=1).mean():.3f}")
    print_shares("mitdb", table)
    print_shares("slpdb", np.vstack([flagged_epochs(n) for n in load_slpdb(data / "slpdb")]))
    eeg = Recording.from_arrays(eeg=(np.loadtxt(data / "eeg" / "segment_data.csv"), 100))
    print_shares("eeg", flagged_epochs(eeg))
    psg = read_recording(data / "formats" / "edf" / "somnoscreen_psg_15min.edf")
    print_shares("somnoscreen", flagged_epochs(psg))


if __name__ == "__main__":
    main()
