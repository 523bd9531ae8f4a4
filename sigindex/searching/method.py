"""The encoder, metric and re-ranker by which a search compares regions."""

from dataclasses import dataclass

from sigindex.contracts import Weighing
from sigindex.indexing.filling import Encoding
from sigindex.metrics import Metric
from sigindex.plugin_host.checked import CheckedReranker
from sigindex.searching.crops import Descriptions, SampleVectors
from sigindex.searching.judging.cohort import Cohorts
from sigindex.storage.cache.nearest import VectorCache


@dataclass(frozen=True)
class Method:
    """How a search compares. Its parts last from one search to the next."""

    encoding: Encoding
    metric: Metric
    cache: VectorCache
    reranker: CheckedReranker
    descriptions: Descriptions
    sample_vectors: SampleVectors
    cohorts: Cohorts

    @property
    def first_threshold(self) -> float | None:
        """A threshold holds only under the metric that it was calibrated for."""
        encoder = self.encoding.encoder
        return encoder.threshold if self.metric.name == encoder.metric else None

    @property
    def reranked_threshold(self) -> float | None:
        encoder = self.encoding.encoder
        return self.reranker.thresholds.get(encoder.spec) if self.metric.name == encoder.metric else None

    @property
    def weighing(self) -> Weighing | None:
        """The encoder's, for whichever score has the threshold."""
        scorer = "none" if self.reranked_threshold is None else self.reranker.spec
        return None if self.first_threshold is None else self.encoding.encoder.weighings.get(scorer)

    @property
    def judges(self) -> bool:
        """Whether hits can be called matches."""
        return self.first_threshold is not None or self.reranked_threshold is not None
