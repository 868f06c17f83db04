"""Adapt the bundled stager to one person from a part-scored night, and stage a later night."""

import pickle

import numpy as np

import cardiosleep as cs
from cardiosleep.datasets import make_dataset, simulate_night
from cardiosleep.staging import PersonalStager

# Two simulated nights of one person. Real ones come from cs.read_recording.
first, later = (simulate_night(4, channels="beats", subject="s1", random_state=n) for n in (1, 2))

# Only every fifth epoch of the first night is scored.
data = make_dataset(first, stages=3)
labels = np.where(np.arange(len(data.target)) % 5 == 0, data.target, "?")
saved = pickle.dumps(PersonalStager(stages=3).fit(data.data, labels))

test = make_dataset(later, stages=3)
for name, stager in [("bundled", cs.load_stager(stages=3)), ("personal", pickle.loads(saved))]:
    print(f"{name}: accuracy {stager.score(test.data, test.target):.2f} on a later simulated night")
    print(f"  {stager.stage(later)}")
