"""Finds what moves in a video, even when the camera moves too."""
