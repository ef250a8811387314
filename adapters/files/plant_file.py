"""The plant file on disk."""

import tomllib
from dataclasses import dataclass
from pathlib import Path

from adapters.files.text import naming, read_text
from dispatcher.registry import SETTINGS
from schemas.errors import InputError
from schemas.plant import Plant


@dataclass(frozen=True)
class PlantFile:
    path: Path
    plant: Plant

    def resolve(self, path: str) -> Path:
        """Relative paths start at the plant file's folder."""
        return self.path.absolute().parent / Path(path).expanduser()

    @property
    def database(self) -> Path:
        return self.resolve(self.plant.store.path)


def read_plant(path: Path) -> PlantFile:
    with naming(path):
        try:
            data = tomllib.loads(read_text(path))
        except tomllib.TOMLDecodeError as error:
            raise InputError(f"not valid TOML: {error}") from None
        except RecursionError:
            raise InputError("not valid TOML: nested too deeply") from None
        return PlantFile(path, Plant.parse(data, SETTINGS))


def shipped(name: str) -> Path:
    """A file of `config/`. A wheel holds a copy beside this module; a checkout has only the original."""
    packaged = Path(__file__).with_name(name)
    return packaged if packaged.exists() else Path(__file__).parents[2] / "config" / name
