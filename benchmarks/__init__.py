"""Speed beside peers, and the honesty of stated errors. Run `python -m benchmarks`."""
