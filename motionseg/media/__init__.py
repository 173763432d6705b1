"""The only code that opens videos, cameras, images and tables."""
