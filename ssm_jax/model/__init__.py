"""Models: a function of the parameters, with names and priors."""
