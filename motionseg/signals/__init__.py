"""Masked mixtures of 1D signals: arrays in, arrays out."""
