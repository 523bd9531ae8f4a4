"""The bag-of-words paper's encoding (section 3.3).

SIFT on a 30 x 30 grid is pooled in a spatial pyramid, once over the strokes and once over the loops and
water reservoirs between them. The three encoders share one model.
"""

from sigindex_plugins.papers.learning.word_encoder import WordEncoder

# For the shipped model with both layers. `training/classical.py` prints it.
MATCH = 0.476


class Bovw(WordEncoder):
    """`dimensions` values are kept for each cell of a pyramid; 0 keeps one for every word."""

    family = "bovw"
    grid = 30
    fitted_layers = ("foreground", "background")
    layers: tuple[str, ...] = fitted_layers

    def __init__(self, words: int = 256, dimensions: int = 64, model: str = "") -> None:
        super().__init__(words, dimensions, model)
        if not model and self.layers == self.fitted_layers:
            self.threshold = MATCH


class BovwForeground(Bovw):
    layers = ("foreground",)


class BovwBackground(Bovw):
    layers = ("background",)
