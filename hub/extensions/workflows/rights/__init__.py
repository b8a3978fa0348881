"""Which rights a run has, by who wrote its steps and by what its runner has granted."""
