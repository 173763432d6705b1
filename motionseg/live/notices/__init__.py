"""Telling other programs what a live run sees."""
