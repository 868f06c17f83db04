"""Compare the EEG with heart rate and breathing, as the ebrahimi2017 study does.

The nights are simulated, so they show the steps and say nothing about accuracy.
"""

from sklearn.model_selection import LeaveOneGroupOut, cross_val_predict

from cardiosleep.datasets import make_dataset, simulate_cohort
from cardiosleep.metrics import stage_scores
from cardiosleep.studies import ebrahimi2017

print("Simulated nights.")
nights = simulate_cohort(3, hours=1, channels=["beats", "effort", "eeg"])

result = ebrahimi2017.evaluate(
    nights, signals=["eeg", "hrv+effort"], lengths_s=[30, 120], select=False
)
print(result.tables["summary"][["epochs", "accuracy_pct", "ccr"]].round(2).to_string())

data = make_dataset(nights)
model = ebrahimi2017.make_pipeline("hrv+effort")
stages = cross_val_predict(model, data.data, data.target, groups=data.groups, cv=LeaveOneGroupOut())
print(stage_scores(data.target, stages).round(2).to_string())
