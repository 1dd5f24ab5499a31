"""Runs a plan on an engine: pass order, stop rule, ledger and checkpoints."""
