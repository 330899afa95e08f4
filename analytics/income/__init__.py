"""Net interest income, projected month by month along paths of rates."""
