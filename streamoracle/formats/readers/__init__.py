"""A reader for each format of file or of graph in memory. `detect` chooses among the files'."""
