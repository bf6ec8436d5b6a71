"""`flow schedule`. Read in this order: validate, request, problem, solver, check, response, answer."""
