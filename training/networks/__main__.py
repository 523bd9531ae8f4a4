"""Reproduces the four networks: `python -m training.networks DATASETS [STEP]...`."""

from collections.abc import Callable
from pathlib import Path
from typing import Annotated

import cv2
import torch
import typer

from . import chances, cleaner, encoder, prepare, proposer, ship, verifier

CLEANER_STEPS, PROPOSER_STEPS, VERIFIER_STEPS, ENCODER_STEPS = 12_000, 20_000, 9000, 8400
INVENTED_PAGES, FRESH_PAGES, FRESH_SEED = 15_000, 1500, 500_000


def main(
    datasets: Annotated[Path, typer.Argument(exists=True, help="The folder that holds the labelled sets.")],
    steps: Annotated[list[str] | None, typer.Argument(help="Which steps to run; by default all.")] = None,
    work: Annotated[Path, typer.Option(help="For samples, pages and checkpoints.")] = Path("training-work"),
    afresh: Annotated[bool, typer.Option(help="Do not start from the shipped weights.")] = False,
    teacher: Annotated[
        list[Path] | None, typer.Option(exists=True, help="A folder with an earlier proposer and verifier.")
    ] = None,
) -> None:
    recipe: dict[str, Callable[[], None]] = {
        "samples": lambda: prepare.cut_samples(datasets, work),
        "real-pages": lambda: prepare.draw_real_pages(datasets, work),
        "invented-pages": lambda: prepare.draw_invented_pages(work, INVENTED_PAGES),
        "proposer": lambda: proposer.fit(work, PROPOSER_STEPS, afresh, teacher or ()),
        "ship-proposer": lambda: ship.ship_proposer(work),
        "fresh-proposals": lambda: prepare.record_fresh_proposals(datasets, work, FRESH_PAGES, FRESH_SEED),
        "verifier": lambda: verifier.fit(work, VERIFIER_STEPS, afresh, teacher or ()),
        "ship-verifier": lambda: ship.ship_verifier(work),
        "chances": lambda: chances.fit(datasets, work),
        "cleaner": lambda: cleaner.fit(work, CLEANER_STEPS, afresh),
        "ship-cleaner": lambda: ship.ship_cleaner(work),
        "encoder": lambda: encoder.fit(work, ENCODER_STEPS, afresh),
        "ship-encoder": lambda: ship.ship_encoder(work),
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
