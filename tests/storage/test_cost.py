"""SQLite's work is counted in its own steps, which unlike time do not depend on the machine."""

from pathlib import Path

import numpy as np

from sigindex import Box, Index
from sigindex.storage import documents, regions, settings, vectors
from sigindex.storage.coding import pack_crop, pack_vector
from sigindex.storage.store import Store
from tests.toys import pages


def add_strangers(folder, count):
    random, png = np.random.default_rng(count), pack_crop(pages.signature(9))
    store = Store(folder)
    with store.writing() as db:
        vector_set = vectors.ensure_set(db, "grid", "1", "signature")
        for number in range(count):
            content = documents.ensure_content(db, random.bytes(32), 1)
            documents.put_file(
                db, Path(f"/elsewhere/{count}/{number}.png"), documents.FileRow(content=content)
            )
            regions.put_page(db, content, 1, 600, 800, analysis=settings.read(db).analysis)
            region = regions.add_region(db, content, 1, "signature", Box(0, 0, 9, 9), 1, png)
            vectors.append(db, vector_set, 72, [(region, pack_vector(random.normal(size=72), "cosine"))])
    store.close()
    with Index(folder) as index:
        index.search(like=[2])
        index.groups()


def test_adding_moving_and_searching_do_not_go_through_the_whole_database(
    index, query, tmp_path, monkeypatch
):
    steps, connect = [], Store._connect

    def counting(*arguments):
        db = connect(*arguments)
        db.set_progress_handler(lambda: steps.append(1), 10)
        return db

    def work(name):
        scan = pages.save(tmp_path / name / "a.png", pages.page(1, take=len(name) + 50))
        steps.clear()
        with monkeypatch.context() as patch, Index(index.path) as cold:
            patch.setattr(Store, "_connect", counting)
            cold.build(scan.parent, jobs=1)
            scan.rename(scan.with_name("b.png"))
            cold.build(scan.parent, jobs=1)
            cold.search(query(1), candidates=10)
        return len(steps)

    add_strangers(index.path, 300)
    small = work("small")
    add_strangers(index.path, 3000)
    assert 0 < work("larger") < 1.2 * small
