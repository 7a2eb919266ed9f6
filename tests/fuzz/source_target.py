"""Fuzz the reader or the expander: `python -m tests.fuzz.source_target reader|expander`.

Only a DvlError may escape them. The expander is fed forms made of its own keywords.
"""

import contextlib
import sys

WORDS = [
    "(",
    "(",
    "(",
    "(",
    ")",
    ")",
    ")",
    ")",
    ")",
    ".",
    "'",
    "`",
    ",",
    ",@",
    "x",
    "y",
    "f",
    "_",
    "()",
    "1",
    ".5",
    '"s"',
    "#t",
    "else",
    "=>",
    "===>",
    "=!=>",
    "cons",
    "cons*",
    "list",
    "quote",
    "quasiquote",
    "unquote",
    "unquote-splicing",
    "lambda",
    "define",
    "if",
    "cond",
    "case",
    "when",
    "unless",
    "and",
    "or",
    "let",
    "let*",
    "letrec",
    "letrec*",
    "do",
    "begin",
    "set!",
    "stream-cons",
    "include",
]


def reader(data):
    from dvlpy.core.errors import DvlError, Source
    from dvlpy.core.printer import write
    from dvlpy.core.runtime.running import run
    from dvlpy.core.syntax.files import decode
    from dvlpy.core.syntax.reader import read

    try:
        forms = read(Source("fuzz", decode(data, "fuzz")))
    except DvlError as error:
        assert str(error)
        return
    for form in forms:
        text = write(run(form.datum))
        assert [write(run(again.datum)) for again in read(Source("again", text))] == [text]


def expander(data):
    from dvlpy.core.errors import DvlError, Source
    from dvlpy.core.library import new_namespace
    from dvlpy.core.runtime.compiler import _Writer, closure_class, thunk
    from dvlpy.core.runtime.evaluator import Evaluator
    from dvlpy.core.runtime.running import run
    from dvlpy.core.syntax.tree import Lambda, walk

    class Compiling(Evaluator):
        """Compiles every lambda and runs nothing, since a program need not end."""

        def expression(self, node, span, is_definition=False):
            nodes = [thunk(node, span)]
            for each in nodes:
                if isinstance(each, Lambda):
                    _Writer(closure_class(each)).function()
                    nodes += walk(each.body)

    words, depth = [], 0
    for byte in data:
        word = WORDS[byte % len(WORDS)]
        if word != ")" or depth:
            depth += {"(": 1, ")": -1}.get(word, 0)
            words.append(word)
    source = Source("fuzz", " ".join(words) + ")" * depth)
    with contextlib.suppress(DvlError):
        run(lambda: list(Compiling(new_namespace()).values(source)))


if __name__ == "__main__":
    import atheris

    target = {"reader": reader, "expander": expander}[sys.argv.pop(1)]
    with atheris.instrument_imports(
        include=["dvlpy.core.syntax", "dvlpy.core.printer", "dvlpy.core.runtime"]
    ):
        target(b"")
    atheris.Setup(sys.argv, target)
    atheris.Fuzz()
