"""Searches over a graph whose arcs know the versions that added and removed them.

`arcs` is what kernels read, `building` makes it, and `versions` changes it. `hops` and `weighted`
search from both ends, and `spreading` from one. `index.searcher` answers with those.
"""
