"""Pairs and lists. Whatever takes a list also takes a vector."""

from __future__ import annotations

import itertools

from dvlpy.core.ad.arithmetic import add, mul
from dvlpy.core.ad.comparison import holds
from dvlpy.core.ad.extension import as_list
from dvlpy.core.ad.lifting import Binary
from dvlpy.core.ad.numbers import is_scalar
from dvlpy.core.builtin import Builtin, Doc, builtin
from dvlpy.core.builtins.predicates import is_equal, is_eqv, is_listed_array
from dvlpy.core.calls import call, check_procedure
from dvlpy.core.errors import DvlError, expected
from dvlpy.core.printer import abridge
from dvlpy.core.records import IS_PAIR, RecordType, is_pair
from dvlpy.core.runtime.operands import items_of, whole_number
from dvlpy.core.values import NIL, Operands, Procedure, Value, cons_star, make_list
from dvlpy.core.walks import map_leaves

_LENGTH_LIMIT = 10**8


def length_of(who: str, value: Value) -> int:
    """The length of a list or string that is about to be made."""
    count = whole_number(who, value)
    if count > _LENGTH_LIMIT:
        raise expected(who, f"a count of at most {_LENGTH_LIMIT:,}", value)
    return count


@builtin("(cons a b)", "A pair.", "(cons 1 2) ===> (1 . 2)", "generic", inline="({0}, {1})")
def _cons(a: Value, b: Value) -> Value:
    return a, b


def _accessor(path: str) -> None:
    name, sides = f"c{path}r", [int(letter == "d") for letter in reversed(path)]

    def access(pair: Value) -> Value:
        part = pair
        for side in sides:
            if not is_pair(part) and not is_pair(part := as_list(part)):
                raise expected(name, "a pair" if len(path) == 1 else f"a pair with a {name}", pair)
            part = part[side]
        return part

    sample = "x"
    for side in reversed(sides):
        sample = f"(0 . {sample})" if side else f"({sample} . 0)"
    summary = " of the ".join(f"c{letter}r" for letter in path)
    summary = {"a": "first half", "d": "second half"}.get(path, summary)
    doc = Doc(f"({name} pair)", f"The {summary} of a pair.", f"({name} '{sample}) ===> x", "lists")
    steps = ["{0}" + "".join(f"[{side}]" for side in sides[:n]) for n in range(len(sides) + 1)]
    checks = " and ".join(IS_PAIR.format(step) for step in steps[:-1])
    Builtin(access, doc, "generic", inline=f"{steps[-1]} if {checks} else {{f}}({{0}})")


for _length in range(1, 5):
    for _path in itertools.product("ad", repeat=_length):
        _accessor("".join(_path))


@builtin(
    "(list x ...)",
    "A list of the operands.",
    "(list 1 2) ===> (1 2)",
    "generic",
    by_count={2: lambda a, b: (a, (b, NIL))},
)
def _list(*items: Value) -> Value:
    return make_list(items)


@builtin(
    "(cons* x ... last)",
    "The operands consed onto the last one.",
    "(cons* 1 2 '(3)) ===> (1 2 3)",
    "generic",
)
def _cons_star(*items: Value) -> Value:
    return cons_star(items)


@builtin("(make-list n [x])", "A list of n copies of x.", "(make-list 2 'a) ===> (a a)", "generic")
def _make_list(count: Value, item: Value = 0) -> Value:
    return make_list([item] * length_of("make-list", count))


@builtin(
    "(iota n [start] [step])",
    "A list of n evenly spaced numbers, by default from 0 in steps of 1.",
    "(iota 3 1) ===> (1 2 3)",
    "generic",
)
def _iota(count: Value, start: Value = 0, step: Value = 1) -> Value:
    for number in (start, step):
        if not is_scalar(number):
            raise expected("iota", "a number", number)
    return make_list([add(start, mul(i, step)) for i in range(length_of("iota", count))])


@builtin("(length list)", "The number of items.", "(length '(a b)) ===> 2", "generic")
def _length_of_list(items: Value) -> int:
    return len(items_of("length", items))


@builtin("(reverse list)", "The items, last first.", "(reverse '(1 2)) ===> (2 1)", "generic")
def _reverse(items: Value) -> Value:
    return make_list(items_of("reverse", items)[::-1])


@builtin("(append list ...)", "The lists, joined.", "(append '(1) '(2 3)) ===> (1 2 3)", "generic")
def _append(*lists: Value) -> Value:
    result = as_list(lists[-1]) if lists else NIL
    for items in reversed(lists[:-1]):
        result = make_list(items_of("append", items), result)
    return result


def _after(who: str, items: Value, index: Value, needed: int) -> Value:
    """The list without its first `index` items. It must still have `needed` pairs."""
    start = rest = as_list(items)
    for _ in range(whole_number(who, index, "an index") + needed):
        if not is_pair(rest):
            raise DvlError(f"{who}: index {abridge(index)} is out of range for {abridge(items)}")
        start, rest = rest, rest[1]
    return start if needed else rest


@builtin("(list-tail list k)", "All but the first k.", "(list-tail '(a b c) 2) ===> (c)", "generic")
def _list_tail(items: Value, index: Value) -> Value:
    return _after("list-tail", items, index, 0)


@builtin("(list-ref list k)", "Item k, counted from 0.", "(list-ref '(a b c) 1) ===> b", "generic")
def _list_ref(items: Value, index: Value) -> Value:
    return _after("list-ref", items, index, 1)[0]


def _searches(member: str, assoc: str, sameness: str, is_same: Binary) -> None:
    def find(who: str, key: Value, items: Value, same: Value) -> Value:
        rest = as_list(items)
        while is_pair(rest):
            if who == assoc and not is_pair(rest[0]):
                raise expected(who, "a list of pairs", items)
            other = rest[0][0] if who == assoc else rest[0]
            if is_same(key, other) if same is None else holds(call(same, (key, other))):
                return rest[0] if who == assoc else rest
            rest = rest[1]
        if rest is not NIL:
            raise expected(who, "a list", items)
        return False

    summary = f"The list from its first item that is {sameness} to x, or #f."
    doc = Doc(f"({member} x list [same?])", summary, f"({member} 2 '(1 2 3)) ===> (2 3)", "lists")
    Builtin(lambda x, items, same=None: find(member, x, items, same), doc, "generic")
    summary = f"The first pair whose car is {sameness} to the key, or #f."
    example = f"({assoc} 'b '((a 1) (b 2))) ===> (b 2)"
    doc = Doc(f"({assoc} key pairs [same?])", summary, example, "lists")
    Builtin(lambda x, items, same=None: find(assoc, x, items, same), doc, "generic")


_searches("memq", "assq", "eq?", is_eqv)
_searches("memv", "assv", "eqv?", is_eqv)
_searches("member", "assoc", "equal?", is_equal)


def _rows(who: str, f: Value, lists: Operands) -> list[Operands]:
    check_procedure(who, f)
    return list(zip(*[items_of(who, items) for items in lists], strict=False))


@builtin(
    "(map f list ...)",
    "Apply f across the lists, as far as the shortest goes.",
    "(map + '(1 2) '(10 20)) ===> (11 22)",
    "generic",
)
def _map(f: Value, first: Value, *more: Value) -> Value:
    results = []
    for row in _rows("map", f, (first, *more)):
        results.append(call(f, row))  # A comprehension would cost each recursion a frame.
    return make_list(results)


@builtin(
    "(for-each f list ...)",
    "Like map, for f's effects only.",
    "(begin (for-each display '()) 'done) ===> done",
    "generic",
)
def _for_each(f: Value, first: Value, *more: Value) -> None:
    for row in _rows("for-each", f, (first, *more)):
        call(f, row)


@builtin(
    "(map-n f n)", "The list of (f 0) ... (f n-1).", "(map-n square 4) ===> (0 1 4 9)", "generic"
)
def _map_n(f: Value, count: Value) -> Value:
    check_procedure("map-n", f)
    return make_list([call(f, (index,)) for index in range(length_of("map-n", count))])


@builtin(
    "(tree-map f tree)",
    "Apply f to every leaf of nested pairs.",
    "(tree-map square '(1 (2 . 3))) ===> (1 (4 . 9))",
    "generic",
)
def _tree_map(f: Value, tree: Value) -> Value:
    check_procedure("tree-map", f)

    def at(leaf: Value) -> Value:
        if type(leaf) is RecordType:
            return leaf
        return map_leaves(at, as_list(leaf)) if is_listed_array(leaf) else call(f, (leaf,))

    return map_leaves(at, tree)


@builtin(
    "(filter keep? list)",
    "The items that pass a test.",
    "(filter odd? '(1 2 3)) ===> (1 3)",
    "generic",
)
def _filter(keep: Value, items: Value) -> Value:
    return make_list([row[0] for row in _rows("filter", keep, (items,)) if holds(call(keep, row))])


@builtin(
    "(fold-left f start list ...)",
    "Carry a state through the items from the left, as (f state item ...).",
    "(fold-left - 10 '(1 2)) ===> 7",
    "generic",
)
def _fold_left(f: Value, state: Value, first: Value, *more: Value) -> Value:
    for row in _rows("fold-left", f, (first, *more)):
        state = call(f, (state, *row))
    return state


@builtin(
    "(fold-right f start list ...)",
    "Carry a state through the items from the right, as (f item ... state).",
    "(fold-right cons '(3) '(1 2)) ===> (1 2 3)",
    "generic",
)
def _fold_right(f: Value, state: Value, first: Value, *more: Value) -> Value:
    for row in reversed(_rows("fold-right", f, (first, *more))):
        state = call(f, (*row, state))
    return state


@builtin(
    "(sort list before?)",
    "The items in order. Equal items keep theirs. The operands may come either way round.",
    "(sort '(3 1 2) <) ===> (1 2 3)",
    "generic",
)
def _sort(items: Value, before: Value) -> Value:
    if isinstance(items, Procedure):
        items, before = before, items
    return make_list(_merge_sort(items_of("sort", items), check_procedure("sort", before)))


def _merge_sort(items: list[Value], before: Value) -> list[Value]:
    """Python's own sort would put `before`, and any recursion through it, on the C stack."""
    if len(items) < 2:
        return items
    middle = len(items) // 2
    left, right = _merge_sort(items[:middle], before), _merge_sort(items[middle:], before)
    merged = []
    while left and right:
        merged.append((left if holds(call(before, (right[-1], left[-1]))) else right).pop())
    return left + right + merged[::-1]
