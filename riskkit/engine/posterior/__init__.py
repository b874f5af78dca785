"""One item's posterior, with a file for each method; `choice` says which is used when.

    p(c | m) ∝ prior(c) L(m | c)

c are the true values, m the readings and T the tolerance intervals. The prior is a Gaussian copula:
its normal scores z have the correlation R. The errors' normal scores w have a correlation too.

Shared: `support` (where c can lie) and `boxes` (risks as sums over boxes).
Expectation propagation: `factors`, `expectation_propagation`, `hermite_series`.
Importance sampling, in the order of the work: `modes` (with `linearised` and `transport`),
`coordinates` (with `density`), `newton`, `proposals` (with `tangents` and `nonlinear_limits`),
`weighted_boxes`, `importance` and `checked`.
"""
