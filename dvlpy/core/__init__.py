"""The whole small interpreter. It runs alone, as `python -m dvlpy.core FILE`.

`syntax` turns text into a tree, `runtime` runs the tree, `ad` differentiates, and `builtins` is
the basic library. docs/architecture.md gives an order to read them in.
"""
