"""Seeded random programs.

| file | holds |
| --- | --- |
| forms.py | the notation in which a piece of a program is written |
| scalar_forms.py, array_forms.py | the pieces, in families |
| generator.py | how they are drawn and put together |
| comparing.py | the interpreter against `jit` |
| shrinking.py | how a program with a fault is made small |

`python -m tests.random_programs FIRST LAST [FAMILY ...]` compares a range of seeds.
"""
