"""Value: from purchasers' prices to basic prices, and foreign trade."""

STEP = "value"
