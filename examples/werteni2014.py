"""Run part of the werteni2014 study, then tune its ELM for one night with stock scikit-learn.

    python examples/werteni2014.py [FOLDER_OF_SLPDB]

Without a folder it uses simulated nights, which show the steps and say nothing about accuracy.
"""

import sys

from cardiosleep.datasets import load_slpdb, make_dataset, simulate_cohort
from cardiosleep.model_selection import FirstPartSplit
from cardiosleep.studies import werteni2014

if len(sys.argv) > 1:
    nights = load_slpdb(sys.argv[1])
else:
    print("Simulated nights.")
    nights = simulate_cohort(3, hours=2, channels="ecg")

result = werteni2014.evaluate(nights, classifiers=["elm"], features=["hrv", "hrv+dfa"])
print(result.tables["summary"].round(2).to_string())

data = make_dataset(nights[-1], stages=2)
train, test = next(FirstPartSplit().split(data.data))
search = werteni2014.make_search("elm", grid="coarse").fit(data.data[train], data.target[train])
accuracy = search.score(data.data[test], data.target[test])
print(f"Last night: {search.best_params_} scores {accuracy:.1%} on the later two thirds.")
