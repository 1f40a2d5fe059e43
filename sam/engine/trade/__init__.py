"""Trade: sales within and between regions, from place of production to market."""

STEP = "trade"
