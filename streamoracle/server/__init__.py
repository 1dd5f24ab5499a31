"""The HTTP server: the newest version of an oracle, behind the routes of docs/serving.md."""
