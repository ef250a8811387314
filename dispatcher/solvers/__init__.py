"""One folder for each problem. Each exports `solve`, `warm_up` and `charts`."""
