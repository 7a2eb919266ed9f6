"""Run-time tapes, for the reverse passes whose cells cross a loop.

A tape is a stack of equal entries, one for each edge: an adjoint, the distance back to the
child's first entry, the parent's place, and the partial. A cell's place is its first entry, and
that entry's adjoint is the cell's. Adjoints and partials are numbers of the enclosing passes, and
the sweep is staged in tower arithmetic, so any pass can differentiate this one.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Hashable
from contextvars import ContextVar
from dataclasses import dataclass, field

from dvlpy.core.ad.arithmetic import Unworked, add, mul, sub
from dvlpy.core.ad.comparison import at_most
from dvlpy.core.ad.extension import LinearMap, is_exact, zero_like
from dvlpy.core.ad.numbers import Cell, Forward, cell, primal_star
from dvlpy.core.ad.tags import free_tags
from dvlpy.core.ad.tape import Tape, sweep
from dvlpy.core.values import Tag, Value
from dvlpy.native.ir import host
from dvlpy.native.ir.builder import Unstageable, current
from dvlpy.native.ir.program import INT64, Atom, Block, Call, Function, If, Op
from dvlpy.native.reverse.cells import PLACE, Linear, Terms, linearise, perturbed_in, restore
from dvlpy.native.unknowns.packing import flatten, unpack
from dvlpy.native.unknowns.proxies import UnknownArray
from dvlpy.native.unknowns.scalars import Kind, Unknown, atoms_of, integer_operation
from dvlpy.native.unknowns.shapes import (
    Blank,
    Flavour,
    Layer,
    Shape,
    canonical,
    check_forward,
    filler,
    machine_types,
    nodes,
)

WIDTH_LIMIT = 128  # Words in one adjoint.
FIRST_PLACE = 2 * WIDTH_LIMIT + 2  # Constants share the entry at place 0.
_FOLDED_EDGES = 4  # A cell with no more edges than this is folded into those that use it.


@dataclass
class Tapes:
    """What one compilation knows of its tapes."""

    by_tag: dict[Tag, StagedTape] = field(default_factory=dict)
    places: dict[Cell, Value] = field(default_factory=dict)
    # Passes with adjoints of one form share a stack: they can only nest within each other.
    arenas: dict[Hashable, int] = field(default_factory=dict)
    sweeps: dict[int, Function] = field(default_factory=dict)


TAPES: ContextVar[Tapes] = ContextVar("TAPES")


def recorded(value: Value) -> Value:
    """The value with its cells on their run-time tapes."""
    return linearise(value, lambda each: {PLACE: TAPES.get().by_tag[each.tag].place(each)})


def as_if_recorded(value: Value) -> Value:
    """A value with the shape that `recorded` would give, at no cost."""
    place = Unknown(Kind.INT, current().variable(INT64))
    return linearise(value, lambda _: {PLACE: place})


def _placed(tag: Tag, _: int, place: Value, primal: Value) -> tuple[Cell, Value]:
    leaf = cell(tag, primal, (), ())
    TAPES.get().places[leaf] = place
    return leaf, 1


def recalled(value: Value) -> Value:
    """Undo `recorded`."""
    return restore(value, _placed)


class Merge:
    """Takes cells across the merge after a branch. Only a loop in an arm needs a run-time tape."""

    def __init__(self, first_id: int) -> None:
        self.first_id = first_id
        self.earlier: dict[int, Cell] = {}

    def leave(self, value: Value) -> Value:
        return linearise(value, self._terms)

    def _terms(self, each: Cell) -> Terms:
        found = sweep([(each, 1)], self.first_id)
        if any([parent.id >= self.first_id for parent in found]):
            return {PLACE: TAPES.get().by_tag[each.tag].place(each)}
        self.earlier.update({parent.id: parent for parent in found})
        return {parent.id: partial for parent, partial in found.items()}

    def arrive(self, value: Value) -> Value:
        def parent_of(tag: Tag, key: int, term: Value, primal: Value) -> tuple[Cell, Value]:
            return _placed(tag, key, term, primal) if key == PLACE else (self.earlier[key], term)

        return restore(value, parent_of)


class StagedTape(Tape):
    def __init__(self, f: Value, x: Value, tag: Tag | None = None) -> None:
        super().__init__(f, x)
        self.tag, self.roots = tag or self.tag, (f, x)
        self.offsets: dict[Cell, int] = {}  # Of each input, in entries.
        self.count = 0
        self.is_used = False
        self.opening = Op("reserve", [], [current().variable(INT64)])  # Completed if it is used.
        self.start = Unknown(Kind.INT, self.opening.targets[0])
        current().emit(self.opening)
        TAPES.get().by_tag[self.tag] = self

    def input(self, number: Value) -> Cell:
        leaf = super().input(number)
        self.offsets[leaf] = self.count
        self.count += math.prod(leaf.shape)
        return leaf

    @functools.cached_property
    def form(self) -> Shape:
        """A shape that holds any number that the enclosing passes can make."""
        free = free_tags(self.roots)
        examples: dict[Tag, Value] = {}
        keys: dict[Tag, set[int]] = {}
        for number in perturbed_in(*self.roots):
            if number.tag >= self.tag or number.tag not in free:
                continue
            examples[number.tag] = None
            if not isinstance(number, Cell | Linear):
                examples[number.tag] = check_forward(number)
                keys.setdefault(number.tag, set()).update(examples[number.tag].coefficients())
        form: Shape = Blank(Kind.MIXED)
        for tag, example in sorted(examples.items()):
            if example is None:
                form = Layer(
                    tag, Flavour(Linear(tag, {0: 0})), ((PLACE, Blank(Kind.INT)), (0, form))
                )
            else:
                number = _closed_under_products(example, keys[tag])
                terms = tuple([(key, form) for key in sorted(number.coefficients())])
                form = Layer(tag, Flavour(number), terms)
            if len(machine_types(form)) > WIDTH_LIMIT:
                raise Unstageable("too many perturbations surround a reverse pass through a loop")
        return form

    @functools.cached_property
    def arena(self) -> int:
        tapes = TAPES.get()
        key = canonical(self.form)[0], arenas_in(self.form)
        return tapes.arenas.setdefault(key, len(tapes.arenas))

    @functools.cached_property
    def width(self) -> int:
        return len(machine_types(self.form))

    @property
    def entry_size(self) -> int:
        return 2 * self.width + 2

    def place(self, each: Cell) -> Value:
        """Where a cell is on the tape, after recording it if need be."""
        if each in self.offsets:
            # Partials are padded to one form, and the sweep visits cells that lead nowhere.
            self.is_used = current().has_padding = True
            self.opening.operands = [self.count * self.entry_size]
            self.opening.detail = self.arena
            return add(self.start, self.offsets[each] * self.entry_size)
        if not each.parents:
            return TAPES.get().places[each]
        table = current().table
        if ("place", each) not in table:
            words: list[Atom] = []
            for parent, partial in self._edges(each).items():
                where = atoms_of(self.place(parent), Kind.INT)
                words += [*filler(self.form), len(words), *where, *self._words(partial)]
            place = current().fresh("record", INT64, *words, detail=self.arena)
            table["place", each] = Unknown(Kind.INT, place)
        return table["place", each]

    def _edges(self, each: Cell) -> dict[Cell, Value]:
        """A cell's partials by cells that are worth recording: inputs, and those with many."""
        table = current().table
        if ("edges", each) not in table:
            edges: dict[Cell, Value] = {}
            for parent, partial in zip(each.parents, each.partials, strict=True):
                partial = partial.push(1) if isinstance(partial, Unworked) else partial
                if isinstance(partial, LinearMap) or parent.shape:
                    raise Unstageable("the derivative of a whole-array operation crosses a loop")
                inner = self._edges(parent) if parent.parents else {}
                if not 0 < len(inner) <= _FOLDED_EDGES:
                    inner = {parent: 1}
                for ancestor, factor in inner.items():
                    term = mul(partial, factor)
                    edges[ancestor] = add(edges[ancestor], term) if ancestor in edges else term
            table["edges", each] = edges
        found: dict[Cell, Value] = table["edges", each]
        return found

    def _words(self, number: Value) -> list[Atom]:
        return flatten(recorded(number), self.form)

    def _load(self, place: Value, shape: Shape, offset: int = 0) -> Value:
        (where,) = atoms_of(place, Kind.INT)
        atoms = [
            current().fresh("load", type, where, offset + word, detail=self.arena)
            for word, type in enumerate(machine_types(shape))
        ]
        return recalled(unpack(shape, atoms))

    def _store(self, place: Value, words: list[Atom]) -> None:
        current().effect("store", *atoms_of(place, Kind.INT), *words, detail=self.arena)

    def _accumulate(self, place: Value, amount: Value) -> None:
        self._store(place, self._words(add(self._load(place, self.form), amount)))

    def sensitivities(self, seeds: list[tuple[Cell, Value]], inputs: list[Cell]) -> list[Value]:
        found = sweep(seeds)
        beyond = {each: amount for each, amount in found.items() if each not in self.offsets}
        if not beyond:
            return [found[each] if each in found else zero_like(each) for each in inputs]
        if any([is_exact(seed) for seed, _ in seeds]):
            raise Unstageable("a run-time tape holds doubles, and this reverse pass is exact")
        for each, amount in beyond.items():
            self._accumulate(self.place(each), amount)
        top = current().fresh("top", INT64, detail=self.arena)
        end = atoms_of(add(self.start, self.count * self.entry_size), Kind.INT)
        current().emit(Call(self._sweep_function(), [top, *end], []))
        adjoints = [self._take(each) for each in inputs]
        return [add(a, found[each]) if each in found else a for a, each in zip(adjoints, inputs)]  # noqa: B905

    def _take(self, leaf: Cell) -> Value:
        """An input's adjoint. It is cleared, like all others, for the next sweep."""
        place, primal = self.place(leaf), primal_star(leaf)
        if not leaf.shape:
            return self._take_at(place)
        count = math.prod(leaf.shape)
        frame = UnknownArray(0, leaf.shape, primal.listed)
        if self.width > 1:
            return frame.assemble(
                [self._take_at(add(place, i * self.entry_size)) for i in range(count)]
            )
        first = current().fresh("address", INT64, *atoms_of(place, Kind.INT), detail=self.arena)
        return UnknownArray(
            host.take_strided(first, count, self.entry_size), leaf.shape, frame.listed
        )

    def _take_at(self, place: Value) -> Value:
        adjoint = self._load(place, self.form)
        self._store(place, filler(self.form))
        return adjoint

    def _sweep_function(self) -> Function:
        sweeps, builder = TAPES.get().sweeps, current()
        if self.arena not in sweeps:
            function = Function("sweep", [builder.variable(INT64), builder.variable(INT64)])
            position, end = [Unknown(Kind.INT, variable) for variable in function.parameters]
            step = Block()
            with builder.apart(function.body):
                (is_done,) = at_most(position, end).atoms
                with builder.inside(step, {}):
                    self._sweep_entry(integer_operation("offset", position, -self.entry_size), end)
                builder.emit(If(is_done, (Block(results=[]), step), []))
            function.body.results = []
            sweeps[self.arena] = function
        return sweeps[self.arena]

    def _sweep_entry(self, entry: Unknown, end: Unknown) -> None:
        back = self._load(entry, Blank(Kind.INT), self.width)
        parent = self._load(entry, Blank(Kind.INT), self.width + 1)
        partial = self._load(entry, self.form, self.width + 2)
        self._accumulate(parent, mul(partial, self._load(sub(entry, back), self.form)))
        self._store(entry, filler(self.form))
        current().effect("again", *entry.atoms, *end.atoms)

    def close(self) -> None:
        if self.is_used:
            current().effect("release", *self.start.atoms, detail=self.arena)


def element_cell(whole: Cell, primal: Value, position: Value) -> Cell:
    """The cell for one entry of an array that is an input of a reverse pass."""
    if whole.parents:
        raise Unstageable("array-ref reads the result of a differentiated whole-array operation")
    tape = TAPES.get().by_tag[whole.tag]
    place = integer_operation("offset", tape.place(whole), mul(position, tape.entry_size))
    return _placed(whole.tag, PLACE, place, primal)[0]


def forms_in(shape: Shape) -> list[Shape]:
    """The forms of the tapes that a value of this shape is on."""
    return [tape.form for tape in _tapes_in(shape)]


def arenas_in(shape: Shape) -> tuple[int, ...]:
    return tuple([tape.arena for tape in _tapes_in(shape)])


def _tapes_in(shape: Shape) -> list[StagedTape]:
    layers = [node for node in nodes(shape) if type(node) is Layer]
    tags = {layer.tag for layer in layers if type(layer.flavour.example) is Linear}
    return [TAPES.get().by_tag[tag] for tag in sorted(tags)]


def _closed_under_products(example: Forward, keys: set[int]) -> Forward:
    """A scalar with every term that arithmetic can make from terms with these keys."""
    number: Forward = example.like(example.tag, dict.fromkeys(keys, 1.0))
    while len((square := mul(number, number)).coefficients()) > len(number.coefficients()):
        number = square
    return number
