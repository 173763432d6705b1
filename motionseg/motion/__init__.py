"""Moving objects in frames and flow fields: arrays in, arrays out."""
