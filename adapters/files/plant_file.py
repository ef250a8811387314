"""The plant file on disk."""

import re
import tomllib
from dataclasses import dataclass
from pathlib import Path

from adapters.files.characters import stray_character
from adapters.files.text import naming, read_text
from dispatcher.registry import SETTINGS
from schemas.errors import InputError
from schemas.plant import Plant


@dataclass(frozen=True)
class PlantFile:
    path: Path
    plant: Plant
    # Where the cells are shared out among daemons: those of this one, and its name.
    cells: tuple[str, ...] = ()
    instance: str | None = None
    shadow: bool = False

    def read_again(self) -> "PlantFile":
        return read_plant(self.path, self.cells, self.instance, self.shadow)

    def resolve(self, path: str) -> Path:
        """Relative paths start at the plant file's folder."""
        return self.path.absolute().parent / Path(path).expanduser()

    @property
    def database(self) -> Path:
        return self.resolve(self.plant.store.path)


def read_plant(path: Path, cells: tuple[str, ...] = (), instance: str | None = None, shadow: bool = False) -> PlantFile:
    with naming(path):
        text = read_text(path)
        try:
            data = tomllib.loads(text)
        except tomllib.TOMLDecodeError as error:
            raise InputError(f"not valid TOML: {error}{_stray_character(text, error)}") from None
        except (RecursionError, ValueError):
            raise InputError("not valid TOML: nested too deeply, or a number has too many digits") from None
        plant = Plant.parse(data, SETTINGS)
        if shadow:
            plant = plant.model_copy(update={"plant": plant.plant.model_copy(update={"shadow": True})})
        if cells:
            plant = plant.share(cells, instance)
        return PlantFile(path, plant, cells=cells, instance=instance, shadow=shadow)


def _stray_character(text: str, error: tomllib.TOMLDecodeError) -> str:
    lines = text.split("\n")
    if place := re.search(r"at line (\d+), column (\d+)", str(error)):
        return stray_character(lines[int(place[1]) - 1], int(place[2]))
    return stray_character(lines[-1], len(lines[-1]) + 1)


def shipped(name: str) -> Path:
    """A file of `config/`. A wheel holds a copy beside this module; a checkout has only the original."""
    packaged = Path(__file__).with_name(name)
    return packaged if packaged.exists() else Path(__file__).parents[2] / "config" / name
