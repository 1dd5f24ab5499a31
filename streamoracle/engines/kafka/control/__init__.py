"""The controller's side of a run: its lease, its workers and the commands to them."""
