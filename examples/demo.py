"""Write a simulated night of raw ECG as EDF, stage that file, and draw the result.

Usage: python examples/demo.py [FOLDER]
"""

import sys
from pathlib import Path

import cardiosleep as cs
from cardiosleep.datasets import simulate_night
from cardiosleep.io import write_edf, write_hypnogram
from cardiosleep.report import HypnogramDisplay, sleep_statistics, write_report

folder = Path(sys.argv[1] if len(sys.argv) > 1 else "demo-output")
folder.mkdir(parents=True, exist_ok=True)

print("Simulating and staging 8 h of ECG. The first run also compiles the kernels.")
simulated = simulate_night(hours=8, channels="ecg")
write_edf(simulated, folder / "night.edf")

night = cs.read_recording(folder / "night.edf").replace(notes=simulated.notes)
hypnogram = cs.load_stager(stages=4).stage(night)
write_hypnogram(hypnogram, folder / "night_staged.csv")

truth = simulated.hypnogram.merge(4)
staged, true = sleep_statistics(hypnogram), sleep_statistics(truth)
print(f"\n{'':26}{'staged':>8}{'simulated':>11}")
for name in staged:
    print(f"{name:26}{staged[name]:8.1f}{true[name]:11.1f}")
print("The night is simulated, so this shows the plumbing and not the accuracy.")

display = HypnogramDisplay.from_hypnogram(hypnogram, reference=truth)
display.figure_.savefig(folder / "hypnogram.png")
write_report(night, hypnogram, folder / "report.html", reference=truth)
print(f"\nWrote night.edf, night_staged.csv, hypnogram.png and report.html in {folder}")
