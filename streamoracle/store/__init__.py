"""The oracle file: its sections, its description, its writer, coordinates and carried values."""
