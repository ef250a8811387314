"""One folder for each problem. Each exports `solve(problem, method, effort)` and `warm_up(method)`."""
