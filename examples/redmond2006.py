"""Run the redmond2006 study with all 27 features, then stage a night that the model has not seen.

    python examples/redmond2006.py

The nights are simulated, so they show the steps and say nothing about accuracy.
"""

from cardiosleep.datasets import make_dataset, simulate_cohort
from cardiosleep.metrics import kappa_score
from cardiosleep.studies import redmond2006

print("Simulated nights.")
nights = simulate_cohort(3, hours=1.5, channels=("ecg", "effort"), ecg_rate_hz=128)

result = redmond2006.evaluate(nights, n_repeats=2)
print(result.tables["summary"].iloc[:, :5].round(2).to_string())

known, new = make_dataset(nights[:-1], stages=3), make_dataset(nights[-1], stages=3)
model = redmond2006.make_pipeline().fit(known.data, known.target, select__groups=known.groups)
print("Selected:", ", ".join(model[:-1].get_feature_names_out()))
print(f"Kappa on the last night: {kappa_score(new.target, model.predict(new.data)):.2f}")
