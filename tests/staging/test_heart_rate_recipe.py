import numpy as np
from sklearn.metrics import cohen_kappa_score

from cardiosleep import Recording
from cardiosleep.datasets import make_dataset
from cardiosleep.datasets._watch import load_watch
from cardiosleep.staging._heart_rate_recipe import _HeartRateVariant, heart_rate_classifiers


def test_each_classifier_agrees_with_experts_on_new_people(data_dir):
    nights = load_watch(data_dir / "watch")
    train, test = make_dataset(nights[::2], stages=3), make_dataset(nights[1::2], stages=3)
    for model in heart_rate_classifiers(random_state=0):
        predicted = model.fit(train.data, train.target).predict(test.data)
        assert cohen_kappa_score(test.target, predicted) > 0.35


def test_variants_keep_the_course_of_the_night_and_odd_ones_are_thinned():
    times = np.arange(0.0, 7200, 5)
    bpm = 65 + 8 * np.sin(times / 600)
    night = Recording.from_arrays(heart_rate=(times, bpm))
    for number in range(4):
        varied = _HeartRateVariant(number).transform(night).events["heart_rate"]
        kept = np.isin(times, varied.times)
        assert (kept.mean() < 0.51) if number % 2 else kept.all()
        assert np.corrcoef(varied.values["bpm"], bpm[kept])[0, 1] > 0.95
        assert np.abs(varied.values["bpm"] - bpm[kept]).max() > 0.5
