"""Close: saving and net lending, the rules that must hold, and balancing."""
