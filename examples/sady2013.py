"""Run part of the sady2013 study, then stage a second night with a model of the first.

    python examples/sady2013.py

The nights are simulated: they show the steps and say nothing about accuracy.
"""

from cardiosleep.datasets import make_dataset, simulate_cohort
from cardiosleep.studies import sady2013

print("Simulated nights.")
nights = simulate_cohort(3, nights=2, hours=1, channels=["ppg", "airflow", "spo2"])

for protocol in ("unbiased", "paper"):
    result = sady2013.evaluate(nights, protocol=protocol, stages=3, n_draws=3, ablations=False)
    print(f"\nProtocol {protocol}{' (optimistic)' if result.optimistic else ''}")
    print(result.tables["summary"][["accuracy_pct", "majority_pct", "kappa"]].round(2))

first, second = (make_dataset(night, stages=3) for night in nights[:2])
model = sady2013.make_pipeline(train_size=None).fit(first.data, first.target)
print(f"\nA model of one night scores {model.score(second.data, second.target):.1%} on the next.")
