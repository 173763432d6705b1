"""Scores against ground truth, and the baselines to compare with."""
