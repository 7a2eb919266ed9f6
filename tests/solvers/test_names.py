"""The library has one namespace, so two solvers must not give one name to different steps."""

import collections
import re

from dvlpy.core.layers import modules
from tests.support import ROOT


def test_no_name_is_defined_twice():
    names = list(modules())
    for path in ROOT.glob("stdlib/*.dvl"):
        names += re.findall(r"^\(define \(*([^\s()]+)", path.read_text("utf-8"), re.MULTILINE)
    assert [name for name, count in collections.Counter(names).items() if count > 1] == []
