"""The test figures of Ebrahimi and others (2015, 2017), all from the Sleep Heart Health Study."""

# (signals, epoch in seconds, epochs tested, model): total accuracy in percent, and CCR.
TOTALS = {
    # 2015: Tables 2, 3, 6, 4, 8 and 9.
    ("hrv", 300, "clean", "svm"): (76.56, 0.57),
    ("hrv+edr", 300, "clean", "svm"): (81.25, 0.65),
    ("hrv+edr", 300, "clean", "svm_selected"): (83.85, 0.70),
    ("hrv+effort", 300, "clean", "svm"): (87.23, 0.76),
    ("hrv+effort", 300, "clean", "svm_selected"): (89.32, 0.81),
    ("hrv+effort", 300, "clean", "lda"): (82.0, 0.58),
    ("hrv+effort", 300, "clean", "nearest_neighbour"): (81.5, 0.53),
    # 2017: Tables 2, 3, 4, 7 and 8.
    ("eeg", 30, "clean", "svm_selected"): (95.87, 0.92),
    ("hrv+edr", 30, "clean", "svm_selected"): (76.42, 0.54),
    ("hrv+effort", 30, "clean", "svm_selected"): (79.14, 0.57),
    ("eeg", 30, "all", "svm_selected"): (92.8, 0.85),
    ("hrv+effort", 300, "all", "svm_selected"): (81.1, 0.63),
}
N_STAGES = {30: 5, 300: 4}

# (signals, epoch in seconds): the optimal C and sigma, where gamma = 1 / sigma^2.
OPTIMA = {
    ("hrv", 300): (128.0, 32.0),
    ("hrv+edr", 300): (2048.0, 64.0),
    ("hrv+effort", 300): (8.0, 8.0),
    ("eeg", 30): (8.0, 8.0),
    ("hrv+edr", 30): (8192.0, 64.0),
    ("hrv+effort", 30): (32.0, 16.0),
}
