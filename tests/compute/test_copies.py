import copy
import pickle

import numpy as np
import pytest

from smcg import Beamformer, Geometry, Separator, WidebandBeamformer
from smcg.simulation import Emitter, Simulator

ARRAY = Geometry.ula(5)
MAKERS = {
    "robust": lambda: Beamformer(ARRAY.steering(10), constraints=[(ARRAY.steering(70), 0)]),
    "paper": lambda: Beamformer(ARRAY.steering(10), "paper"),
    "strongest": lambda: Beamformer.strongest(5),
    "main antenna": lambda: Beamformer.main_antenna(5),
    "bursts": lambda: Beamformer.bursts(5),
    "subbands": lambda: WidebandBeamformer(ARRAY.steering(10), 16),
    "separator": lambda: Separator(5, 3, geometry=ARRAY),
}


def stream():
    """A jammer that jumps halfway, so that batch estimates, the change detector and the tracker all have work."""
    scenes = ([Emitter(10, 10), Emitter(angle, 30, "noise")] for angle in (-40, 45))
    return np.hstack([Simulator(ARRAY, emitters).generate(12_000)[0] for emitters in scenes])


@pytest.mark.parametrize(
    "twin_of", [copy.deepcopy, lambda each: pickle.loads(pickle.dumps(each))], ids=["copy", "pickle"]
)
@pytest.mark.parametrize("kind", MAKERS)
def test_a_copy_goes_on_as_the_original_would_whatever_that_hears(kind, twin_of):
    x, original, untouched = stream(), MAKERS[kind](), MAKERS[kind]()
    original.process(x[:, :5_003])
    expected = untouched.process(x)[..., 5_003:]
    twin = twin_of(original)
    original.process(100 * x[::-1, :2_000])
    first = twin.process(x[:, 5_003:13_000])
    rest = twin_of(twin).process(x[:, 13_000:])
    assert np.array_equal(np.hstack([first, rest]), expected)
