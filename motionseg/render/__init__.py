"""Drawing masks over footage."""
