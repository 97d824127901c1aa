"""The time to publish 70 simulated recordings, as their features grow."""

import time

import numpy as np

from benchmarks.simulated import analyse
from features.paradigms.resolve import builtin
from pipelines.simulation.tasks import p3_session
from warehouse.connection import reading
from warehouse.layout import create
from warehouse.publishing.publish import publish
from warehouse.storage import store


def run(scratch):
    tables = analyse(p3_session(np.random.default_rng(0), n_trials=60), builtin("core-p3"))
    for n_extra in (1250, 2500, 5000, 10_000):
        layout = create(scratch / str(n_extra))
        extra = [{"name": f"f{n}", "value": n, "meaning": "A number."} for n in range(n_extra)]
        for who in map(str, range(70)):
            draft = store.Commit(store.recording_id(who, "1", "P3"), who, "1", "P3", "core-p3", "f")
            store.commit(layout, draft, tables | {"plugin_features": extra})
        start_s = time.perf_counter()
        publish(layout)
        taken_s = time.perf_counter() - start_s
        with reading(layout) as connection:
            ((n_features,),) = connection.execute("select count(*) from feature_catalog").fetchall()
        print(f"{n_features:6} features: {taken_s:.1f} s")
