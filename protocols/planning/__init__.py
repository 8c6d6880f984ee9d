"""From public parameters to every size, the failure bound and the cost. Pure functions only."""
