"""What is assumed: a case, its components, their priors and uncertainty, and the balance."""
