"""Our additions to the paper: ε on auto, the forecast, the interval, the alarm, the baselines."""
