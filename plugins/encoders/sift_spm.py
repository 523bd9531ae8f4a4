"""The recogniser paper's features (section II.B): SIFT on a 16 x 16 grid, 1,024 words, a spatial pyramid."""

from sigindex_plugins.papers.learning.word_encoder import WordEncoder


class SiftSpm(WordEncoder):
    """`dimensions` values are kept for each cell of the pyramid; 0 keeps one for every word."""

    family = "sift-spm"
    grid = 16
    layers = fitted_layers = ("foreground",)

    def __init__(self, words: int = 1024, dimensions: int = 64, model: str = "") -> None:
        super().__init__(words, dimensions, model)
