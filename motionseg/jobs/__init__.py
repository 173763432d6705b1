"""Whole jobs: read, segment, write."""
