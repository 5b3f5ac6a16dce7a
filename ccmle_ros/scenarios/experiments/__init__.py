"""The experiments of the paper, beside stronger baselines."""
