"""Replicates and conditions: fields in dishes in days, their ratios, and verdicts."""
