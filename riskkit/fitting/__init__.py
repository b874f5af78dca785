"""Priors and correlations from a table of past batches."""
