"""A build by maximum entropy, which takes the place of every step after production."""

STEP = "maximum entropy"
