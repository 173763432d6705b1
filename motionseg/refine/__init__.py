"""Redrawing the objects that motion has found, with a pretrained segmenter."""
