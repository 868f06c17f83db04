"""Stage a simulated night, print its statistics and agreement, and write its report."""

from datetime import datetime, time

import cardiosleep as cs
from cardiosleep.datasets import simulate_night
from cardiosleep.metrics import scorer_agreement
from cardiosleep.report import sleep_statistics, write_report

night = simulate_night(hours=4, channels="ecg").replace(start_time=datetime(2024, 3, 1, 22, 55))
hypnogram = cs.load_stager(stages=4).stage(night)

for name, value in sleep_statistics(hypnogram, lights_off=time(23, 0)).items():
    print(f"{name:26}{value:7.1f}")

print("\nAgreement with the simulated stages, which shows the plumbing and not the accuracy:")
print(scorer_agreement(night.hypnogram, hypnogram).confusion)

write_report(night, hypnogram, "report.html", reference=night.hypnogram, lights_off=time(23, 0))
print("\nWrote report.html")
