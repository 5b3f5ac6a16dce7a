"""Policies over an estimated model."""
