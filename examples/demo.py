"""Write a simulated night of raw ECG as EDF, stage that file, and draw the result.

Usage: python examples/demo.py [FOLDER]
"""

import sys
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

import cardiosleep as cs
from cardiosleep.datasets import simulate_night
from cardiosleep.io import write_edf, write_hypnogram
from cardiosleep.report import HypnogramDisplay

folder = Path(sys.argv[1] if len(sys.argv) > 1 else "demo-output")
folder.mkdir(parents=True, exist_ok=True)

print("Simulating and staging 8 h of ECG. The first run also compiles the kernels.")
simulated = simulate_night(hours=8, channels="ecg")
write_edf(simulated, folder / "night.edf")

hypnogram = cs.load_stager(stages=4).stage(cs.read_recording(folder / "night.edf"))
write_hypnogram(hypnogram, folder / "night_stages.csv")

truth = simulated.hypnogram.merge(4)
print(f"\n{'Minutes':8}{'staged':>8}{'simulated':>11}")
for stage in hypnogram.classes:
    staged, true = (np.sum(h.stages == stage) / 2 for h in (hypnogram, truth))
    print(f"{stage:8}{staged:8.1f}{true:11.1f}")
print("The night is simulated, so this shows the plumbing and not the accuracy.")

figure, axes = plt.subplots(2, sharex=True, figsize=(10, 5), layout="constrained")
HypnogramDisplay(hypnogram).plot(axes[0]).ax_.set(title="Staged from the ECG", xlabel="")
HypnogramDisplay(truth).plot(axes[1], color="grey").ax_.set(title="As simulated")
figure.savefig(folder / "hypnogram.png")
print(f"\nWrote night.edf, night_stages.csv and hypnogram.png in {folder}")
