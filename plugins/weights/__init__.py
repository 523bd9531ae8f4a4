"""The fitted models that ship with the plugins. The scripts in `training/` reproduce them."""

from pathlib import Path

FOLDER = Path(__file__).parent
