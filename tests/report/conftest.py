import pytest

from consensus_sim.batch.results.folder import Manifest
from consensus_sim.report.study import Study


def _record(adversary, value, repeat=0, optimal=False, iterations=None, **settings):
    """A finished attack with the baseline 2. None is a value that diverges."""
    settings = {key.replace("__", "."): each for key, each in settings.items()}
    problem = f"{settings}{repeat}"
    return {
        **{"id": f"{problem}{adversary}", "problem": problem, "status": "done", "inputs": {}},
        **{"adversary": adversary, "options": {}, "repeat": repeat, "seed": repeat},
        **{"settings": {"network.source": "ring:8"} | settings, "objective": "consensus"},
        **{"network": {"name": "ring:8", "nodes": 8, "edges": 16, "notes": []}, "notes": []},
        **{"value": value, "baseline": 2.0, "ratio": value and value / 2, "cut": [[0, 1]]},
        **{"optimal": optimal, "iterations": iterations, "seconds": 0.5, "upper_bound": None},
        **{"diverges": value is None, "schedule": [{"step": 0, "cut": [[0, 1]]}]},
    }


@pytest.fixture
def record():
    return _record


@pytest.fixture
def study_of(tmp_path):
    def make(records, swept=None):
        labels = list(dict.fromkeys(each["adversary"] for each in records))
        manifest = Manifest("t", "s.toml", "", len(records), labels, swept or {}, {})
        return Study(tmp_path, manifest, records)

    return make
