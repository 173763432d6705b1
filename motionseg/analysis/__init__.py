"""What is worked out from the frames' objects: events, tracks and crossings."""
