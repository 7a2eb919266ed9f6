"""The files of stdlib/ share one namespace, in which a second definition would win in silence."""

import collections
import re

from dvlpy.core.layers import modules
from tests.support import ROOT


def test_no_name_is_defined_twice():
    names = collections.Counter(list(modules()))
    for path in ROOT.glob("stdlib/*.dvl"):
        names.update(re.findall(r"^\(define \(*([^\s()]+)", path.read_text("utf-8"), re.M))
    assert [name for name, count in names.items() if count > 1] == []
