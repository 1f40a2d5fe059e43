"""From a result's accounts to a benchmark, and from an equilibrium back to accounts."""
