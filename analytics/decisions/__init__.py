"""The mathematics of decisions: what-if, reverse stress, hedges and Oberman's optimum."""
