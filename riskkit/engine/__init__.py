"""Integrals: arrays in, estimates out. Nothing here knows names, files or plots."""
