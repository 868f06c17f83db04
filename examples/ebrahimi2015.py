"""Run a small form of the ebrahimi2015 study, then stage a new night with its pipeline.

The nights are simulated, so they show the steps and say nothing about accuracy.
"""

from cardiosleep.datasets import make_dataset, simulate_cohort
from cardiosleep.studies import ebrahimi2015

print("Simulated nights.")
*nights, new = simulate_cohort(5, hours=1.5, channels="ecg", ecg_rate_hz=125)

result = ebrahimi2015.evaluate(nights, signals="hrv+edr", grid="coarse", folds=2, inner_folds=2)
print(result.tables["summary"][["accuracy_pct", "sensitivity_pct", "ccr"]].round(2).to_string())
print(result.tables["ranking"].head(5).to_string())

data = make_dataset(nights, run_s=300, labels=["W", "N2", "N3", "R"])
model = ebrahimi2015.make_pipeline("hrv+edr").fit(data.data, data.target)
print("A new night, every 5 min:", *model.predict(new)[5::10])
