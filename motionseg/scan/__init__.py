"""Searching long recordings for events, and presenting them."""
