"""What a few new edges change in a stored Thorup-Zwick oracle, worked out with no I/O.

The searches start at the new edges and read the stored sketches only where they arrive, so their
cost follows the change. The result is that of building with the same levels.
"""
