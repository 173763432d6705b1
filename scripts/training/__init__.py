"""Makes the network's weights. `python scripts/train.py --help` says how."""
