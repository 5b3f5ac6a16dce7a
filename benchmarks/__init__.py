"""Measurements for the docs: `make bench` and `make accuracy`."""
