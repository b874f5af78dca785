"""One item's posterior, with a file for each method; `choice` says which is used when.

    p(c | m) ∝ prior(c) L(m | c)

c are the true values, m the readings and T the tolerance intervals. The prior is a Gaussian copula:
its normal scores z have the correlation R. The errors' normal scores w have a correlation too.

Shared: support (where c can lie), boxes (risks as sums over boxes), least_squares.
Expectation propagation: factors → expectation_propagation → hermite_series.
Importance sampling: density, transport, linearised, peaks → modes → coordinates → tangents, stages
→ proposals → newton, weighted_boxes → importance → checked.
"""
