import matplotlib.pyplot as plt
import numpy as np

from cardiosleep import Hypnogram
from cardiosleep.report import HypnogramDisplay


def test_draws_each_epoch_at_its_stage_and_leaves_unscored_ones_out():
    display = HypnogramDisplay(Hypnogram(["W", "Deep", "?", "R"])).plot()
    plt.close(display.figure_)
    assert [t.get_text() for t in display.ax_.get_yticklabels()] == ["W", "R", "Light", "Deep"]
    np.testing.assert_array_equal(display.line_.get_ydata()[::2], [0, 3, np.nan, 1])
    assert display.line_.get_xdata()[-1] == 120 / 3600
