"""Acceptance, warning and action limits."""
