"""HTML templates. Everything that goes into one is escaped."""

from jinja2 import Environment, PackageLoader, StrictUndefined


class Templates:
    """The `templates` folder of a package."""

    def __init__(self, package: str) -> None:
        self._environment = Environment(
            loader=PackageLoader(package),
            autoescape=True,
            undefined=StrictUndefined,
            trim_blocks=True,
            lstrip_blocks=True,
        )

    def render(self, template: str, **values: object) -> str:
        return self._environment.get_template(template).render(values)
