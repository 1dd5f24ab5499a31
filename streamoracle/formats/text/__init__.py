"""From bytes to fields: decompression, decoding, lines, rows and numbers."""
