"""Turn the bytes of a CSV, xlsx, zip or Parquet file into grids of text cells."""
