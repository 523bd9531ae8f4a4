import numpy as np
import pytest

from sigindex.errors import PluginError, UsageError
from sigindex.plugin_host import registry
from sigindex.plugin_host.checked import CheckedEncoder

pytestmark = pytest.mark.usefixtures("toys")


def test_settings_take_the_type_of_their_default():
    encoder = registry.make("encoder", "grid: cells=3, centre=no, kind=7").plugin
    assert (encoder.cells, encoder.centre, encoder.kind) == (3, False, "7")
    assert registry.make("detector", "blobs:pause=2").plugin.pause == 2.0


@pytest.mark.parametrize(
    ("spec", "canonical"),
    [
        ("grid:cells=6,centre=yes", "grid"),
        ("grid:kind=logo,cells=03", "grid:cells=3,kind=logo"),
        ("grid:centre=OFF", "grid:centre=false"),
        ("grid:kind=a,b:c,cells=2", "grid:cells=2,kind=a,b:c"),
    ],
)
def test_specs_that_mean_the_same_are_spelt_the_same(spec, canonical):
    assert registry.make("encoder", spec).spec == canonical
    assert registry.make("encoder", canonical).spec == canonical


@pytest.mark.parametrize(
    ("spec", "advice"),
    [
        ("grod", "no encoder named 'grod'; choose from .*grid"),
        ("os:system", "no encoder named 'os'"),
        ("grid:size=3", "no setting 'size'; choose from cells"),
        ("grid:cells=many", "takes a whole number"),
        ("grid:centre=perhaps", "takes true or false"),
        ("grid:cells", "needs a value"),
    ],
)
def test_a_wrong_spec_says_what_to_do(spec, advice):
    with pytest.raises(UsageError, match=advice):
        registry.make("encoder", spec)


@pytest.mark.parametrize(
    ("spec", "fault"),
    [
        ("unloadable", "encoder unloadable cannot be loaded"),
        ("grid:metric=taste", "unknown metric 'taste'"),
        ("faulty:fault=nan", "encoder faulty:fault=nan gave values that are not finite"),
        ("faulty:fault=shape", r"shape \(72,\) for 1 crops"),
        ("faulty:fault=other", "encoder faulty:fault=other failed: KeyError"),
    ],
)
def test_a_plugin_that_breaks_its_contract_is_named(spec, fault):
    with pytest.raises(PluginError, match=fault):
        CheckedEncoder(spec).encode([np.eye(20, dtype=np.uint8)])
