"""Every default, in frozen classes that check themselves. Imports nothing heavy."""
