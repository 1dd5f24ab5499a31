"""The questions that Python, the command line and HTTP all ask, a function each."""
