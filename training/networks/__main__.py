"""Reproduces the three networks: `python -m training.networks DATASETS [STEP]...`."""

from collections.abc import Callable
from pathlib import Path
from typing import Annotated

import cv2
import torch
import typer

from . import calibrate, cleaner, detector, encoder, prepare, ship

CLEANER_STEPS, DETECTOR_STEPS, ENCODER_STEPS = 3600, 25_000, 3600
INVENTED_PAGES = 8900


def main(
    datasets: Annotated[Path, typer.Argument(exists=True, help="The folder that holds the labelled sets.")],
    steps: Annotated[list[str] | None, typer.Argument(help="Which steps to run; by default all.")] = None,
    work: Annotated[Path, typer.Option(help="For samples, pages and checkpoints.")] = Path("training-work"),
) -> None:
    recipe: dict[str, Callable[[], None]] = {
        "samples": lambda: prepare.cut_samples(datasets, work),
        "cleaner": lambda: cleaner.fit(work, CLEANER_STEPS),
        "ship-cleaner": lambda: ship.ship_cleaner(work),
        "pages": lambda: prepare.draw_pages(datasets, work, INVENTED_PAGES),
        "detector": lambda: detector.fit(work, DETECTOR_STEPS),
        "ship-detector": lambda: ship.ship_detector(work),
        "encoder": lambda: encoder.fit(work, ENCODER_STEPS),
        "ship-encoder": lambda: ship.ship_encoder(work),
        "calibrate": lambda: calibrate.calibrate(datasets, work),
    }
    if unknown := set(steps or ()) - recipe.keys():
        raise typer.BadParameter(f"there is no step {min(unknown)}; choose from {', '.join(recipe)}")
    work.mkdir(parents=True, exist_ok=True)
    cv2.setNumThreads(1)
    torch.set_num_threads(1)
    for step in steps or recipe:
        print(step, flush=True)
        torch.manual_seed(0)
        recipe[step]()


if __name__ == "__main__":
    typer.run(main)
