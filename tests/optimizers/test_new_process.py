import pickle
import sys
from pathlib import Path

from swarmcast_optimizers import DESampler, GASampler, PSOSampler
from tests import processes
from tests.optimizers.searches import mixed, points, searched

RESUME = """
import sys, optuna, swarmcast_optimizers
from tests.optimizers.searches import mixed

for name in optuna.get_all_study_names(sys.argv[1]):
    sampler = getattr(swarmcast_optimizers, name)(seed=3)
    optuna.load_study(study_name=name, storage=sys.argv[1], sampler=sampler).optimize(mixed, n_trials=6)
print("torch" in sys.modules)
"""


def test_another_process_resumes_from_the_database_without_importing_torch(tmp_path):
    storage = f"sqlite:///{tmp_path}/study.db"
    kinds = (PSOSampler, GASampler, DESampler)
    studies = {kind: searched(kind(seed=3), mixed, 8, storage=storage, study_name=kind.__name__) for kind in kinds}
    assert processes.run(sys.executable, "-c", RESUME, storage, cwd=Path(__file__).parents[2]) == "False\n"
    for kind, study in studies.items():
        assert points(study) == points(searched(kind(seed=3), mixed, 14))


def test_a_sampler_that_the_first_release_pickled_goes_on():
    saved = pickle.dumps(searched(PSOSampler(population_size=4, seed=3), mixed, 10), protocol=0)
    as_released = saved.replace(b"swarmcast_optimizers.duplicates", b"swarmcast_optimizers.space.tried")
    assert as_released != saved
    study = pickle.loads(as_released)
    study.optimize(mixed, n_trials=4)
    assert points(study) == points(searched(PSOSampler(population_size=4, seed=3), mixed, 14))
