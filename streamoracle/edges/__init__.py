"""Edge batches, vertex labels and their encodings. Importing this package loads only NumPy."""
