"""What is measured in each frame, and the network that turns it into the mask step's costs."""
