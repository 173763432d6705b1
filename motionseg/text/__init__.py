"""Text over pictures: arrays in, arrays out."""
