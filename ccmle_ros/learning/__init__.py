"""The public `CCMLE` and `Estimator`, which join the paper to our additions, and checkpoints."""
