import pytest

from dvlpy.native.jitted import NativeCall


@pytest.fixture
def strict(monkeypatch):
    monkeypatch.setenv("DVL_JIT", "strict")


@pytest.fixture
def native(strict, monkeypatch):
    """Fail if any jitted call is handed to the interpreter, even in silence."""

    def refuse(*_):
        raise AssertionError("a jitted call was interpreted")

    monkeypatch.setattr(NativeCall, "_interpreted", refuse)
