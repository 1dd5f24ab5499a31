"""Tables of results as CSV, Parquet and GeoJSON."""
