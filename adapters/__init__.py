"""All input and output: folders only, which import each other in the order that pyproject.toml gives."""
