"""The public functions: thin, typed and documented. The commands call them too."""
