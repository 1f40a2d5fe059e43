"""Jobs, commuters and residents (Madsen and Jensen-Butler, 4.2 and 4.3)."""

STEP = "people"
