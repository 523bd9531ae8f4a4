"""A build from start to end."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from sigindex import defaults
from sigindex.indexing.analysis import Recipe, Run, load_detector, make_recipe
from sigindex.indexing.filling import Encoding
from sigindex.indexing.plan import Plan, require_usable_paths
from sigindex.indexing.runs import analysed, split
from sigindex.indexing.survey import Survey, surveyed
from sigindex.indexing.writer import Writer
from sigindex.metrics import METRICS
from sigindex.plugin_host.checked import CheckedEncoder, CheckedOcr
from sigindex.reading import Entry, ReadOptions
from sigindex.results import BuildReport, Progress
from sigindex.storage import documents, settings, signers, vectors
from sigindex.storage.cache import updating
from sigindex.storage.store import Store
from sigindex.workers.executor import Executor
from sigindex.workers.pool import Workers


@dataclass(frozen=True)
class BuildOptions:
    """Without `detector`, `encoders` or `ocr`, the index's own are used."""

    detector: str | None
    encoders: Sequence[str]
    jobs: int | None
    timeout: float
    reading: ReadOptions
    retry_failed: bool
    cluster: str | None
    names: bool = True
    ocr: str | None = None

    @property
    def retries(self) -> bool:
        """A raised limit or a password is a request to try again too."""
        return self.retry_failed or self.reading != ReadOptions() or self.timeout > defaults.TIMEOUT


def build(store: Store, paths: Sequence[Path], options: BuildOptions, progress: Progress) -> BuildReport:
    """Bring the index up to date."""
    require_usable_paths(store, paths)
    recipe, encoders = _choose_plugins(store, options)
    detector = recipe.identities[0]
    report = BuildReport()
    with Workers(options.jobs, options.timeout) as workers, _executor(options, workers) as executor:
        store.create()
        with store.sole_writer(), store.connection() as own_connection:
            plan = Plan(own_connection, paths, detector)
            _begin(store, plan, recipe, encoders, options.retry_failed)
            plan.look(store.own_paths, recipe.names, options.retries, progress)
            encodings = [Encoding(store, encoder, encoder.kind) for encoder in encoders]
            for encoding in encodings:
                encoding.fill(progress, executor, must_store=True)
            writer = Writer(store, recipe, encoders, report)
            _analyse(plan, recipe, writer, workers, executor, progress)
            _forget_gone(store, plan, report)
            for encoding in encodings:
                updating.update_files(store, encoding, METRICS[encoding.encoder.metric], progress)
            updating.delete_stray_files(store)
            _finish(store, plan, report)
    return report


@contextmanager
def _executor(options: BuildOptions, local: Workers) -> Iterator[Executor]:
    """What analyses pages and encodes crops. Files are always listed and hashed on this machine."""
    if options.cluster is None:
        yield local
        return
    from sigindex.indexing.shipping import Shipping
    from sigindex.workers.cluster.connection import Cluster

    with Cluster(options.cluster, options.timeout) as cluster:
        yield Shipping(cluster, local)


def _choose_plugins(store: Store, options: BuildOptions) -> tuple[Recipe, list[CheckedEncoder]]:
    remembered, samples = settings.Settings(), []
    if store.exists:
        with store.reading() as db:
            remembered, samples = settings.read(db), [sample.png for sample in signers.samples(db)]
    detector = load_detector(options.detector or remembered.detector, samples)
    loaded = map(CheckedEncoder, options.encoders or remembered.encoders)
    encoders = list({encoder.spec: encoder for encoder in loaded}.values())
    recipe = make_recipe(detector, samples, encoders, detector.doubtful, options.reading)
    return recipe.with_names(CheckedOcr(options.ocr or remembered.ocr)) if options.names else recipe, encoders


def _begin(store: Store, plan: Plan, recipe: Recipe, encoders: list[CheckedEncoder], retry: bool) -> None:
    with store.writing() as db:
        settings.remember_plugins(db, recipe.detector, recipe.encoders, recipe.identities[0])
        settings.remember_ocr(db, recipe.ocr)
        settings.mark_roots(db, plan.roots, finished=False)
        for row in vectors.all_sets(db) if retry else ():
            if vectors.count_failed(db, row.id):
                vectors.drop_set(db, row.id)
        for encoder in encoders:
            vectors.ensure_set(db, encoder.spec, encoder.version, encoder.kind)


def _analyse(
    plan: Plan, recipe: Recipe, writer: Writer, workers: Workers, executor: Executor, progress: Progress
) -> None:
    done, total = 0, plan.due_files  # A file counts as one page until it has been surveyed.

    def runs() -> Iterator[tuple[tuple[Entry, Survey, bool], Run]]:
        nonlocal total
        for entry, first_look in surveyed(workers, plan.due(), recipe.options, writer.commit):
            survey, pages = writer.admit(entry, first_look)
            total += len(pages) - 1
            progress("Reading pages", done, total)
            for run in split(pages):
                yield (entry, survey, run[-1] == pages[-1]), Run(entry.path, run, recipe)

    for (entry, survey, last), results in analysed(executor, runs(), writer.commit):
        writer.add(entry, survey, results, last)
        done += len(results)
        progress("Reading pages", done, total)
    writer.commit()


def _forget_gone(store: Store, plan: Plan, report: BuildReport) -> None:
    gone = plan.gone()
    with store.writing() as db:
        for path in gone:
            documents.forget_file(db, path)
        for failure in plan.unlisted:
            known = documents.find_file(db, failure.path)
            if known is None or known.content is None:
                documents.put_file(db, failure.path, documents.FileRow(error=failure.cause))
        documents.sweep(db)
    report.removed = len(gone)


def _finish(store: Store, plan: Plan, report: BuildReport) -> None:
    with store.writing() as db:
        settings.mark_roots(db, plan.roots, finished=True)
        for root in plan.void_roots:
            settings.forget_roots(db, root)
    report.files = plan.files
    report.unchanged = plan.files - plan.due_files
    report.not_searched = plan.listing.count_not_searched()
    report.failures = [*plan.absent_roots, *plan.unlisted, *plan.listing.failures()]
