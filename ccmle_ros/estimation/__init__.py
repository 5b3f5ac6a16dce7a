"""The paper's method and nothing else. Start at `row.py`."""
