"""How perturbed numbers print."""

import io
import sys

import pytest

from tests.support import evaluate

SHOW = "(define (show x) (display x) 0)"
NESTED = "(derivative (lambda (x) (derivative (lambda (y) (show {})) 3)) 2)"


@pytest.mark.parametrize(
    "program, text",
    [
        (NESTED.format("(* x y)"), "6 + 3ε₁ + 2ε₂ + 1ε₁ε₂"),
        (NESTED.format("y"), "3 + 1ε₁"),
        (NESTED.format("(list y (- x) 5)"), "(#<3 + 1ε₂> #<-2 - 1ε₁> 5)"),
        ("(taylor (lambda (x) (show (log x))) 1 3)", "0 + 1ε₁ - (1/2)ε₁² + (1/3)ε₁³"),
        ("(gradient-f (compose show product) '(2 3 4))", "24 + 12ε₁,₁ + 8ε₁,₂ + 6ε₁,₃"),
        (
            "((hessian (lambda (x y) (show (* x x y)))) 1 5)",
            "5 + 10ε₁,₁ + 1ε₁,₂ + 5ε₁,₁² + 2ε₁,₁ε₁,₂",
        ),
        ("(derivative (gradient-r show) 3)", "#<cell 3 + 1ε₁ on tape 2>"),
        ("(gradient-r (derivative show) 3)", "#<cell 3 on tape 1> + 1ε₂"),
        ("(derivative (lambda (x) (show (* x (ones 1)))) 3)", "(array '(3.0)) + (array '(1.0))ε₁"),
        ("(derivative (compose show sin) (symbolic 'x))", "(sin x) + (cos x)ε₁"),
    ],
)
def test_polynomials(program, text, capsys):
    evaluate(SHOW + program)
    assert capsys.readouterr().out == text


@pytest.mark.parametrize("encoding", ["ascii", "cp1253"])
def test_where_the_terminal_lacks_the_letters(encoding, monkeypatch):
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(io.BytesIO(), encoding))
    evaluate(SHOW + NESTED.format("(* x y)") + "(taylor (compose show square) 3 2)")
    sys.stdout.seek(0)
    assert sys.stdout.read() == "6 + 3 eps1 + 2 eps2 + 1 eps1 eps2" + "9 + 6 eps1 + 1 eps1^2"
