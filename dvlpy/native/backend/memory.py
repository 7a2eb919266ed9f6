"""The operations on buffers and on the tape, as LLVM's text."""

from __future__ import annotations

import ctypes
import math

from dvlpy.native.backend import context
from dvlpy.native.backend.context import Word
from dvlpy.native.backend.instructions import Lines
from dvlpy.native.backend.libraries import dgemm
from dvlpy.native.ir.host import FOREIGN
from dvlpy.native.ir.program import (
    DOUBLE,
    INT64,
    Atom,
    Field,
    Gemm,
    Op,
    Status,
    Var,
    dimensions,
    is_array,
)


class MemoryLines(Lines):
    def memory_operation(self, op: Op, operands: list[str], target: Var) -> None:
        match op.name:
            case "element":
                array, _ = op.operands
                self.load(
                    self._entries(array), operands[1], DOUBLE, self.module.family(array), target
                )
            case "store":
                array, *_ = op.operands
                self.store(
                    self._entries(array),
                    operands[1],
                    DOUBLE,
                    operands[2],
                    self.module.family(array),
                )
            case "zeros" | "constant":
                self.aliases[target] = f"inttoptr (i64 {self._address(op) + FOREIGN} to ptr)"
            case "local":
                self.aliases[target] = self.on_stack(math.prod(dimensions(target)))
                self.unmarked.add(self.aliases[target])
            case "allocate" | "own":
                self._buffer(op.name, target, operands)
            case "retain" | "free":
                self.line(f"call void @{op.name}_array(ptr {operands[0]})")
            case "gemm":
                self._gemm(op.detail, op.operands)
            case "mark":
                self.get(Word.TAPE_TOP, target=target)
            case "release":
                self.line(f"call void @release(ptr %context, i64 {operands[0]})")
            case "forget":
                self._forget(operands[0], operands[1], target)
            case "records" | "record":
                self._record(op, operands, target)
            case "load":
                self._load_field(op, operands, target)
            case "deposit":
                self._deposit(op, *operands)

    def _address(self, op: Op) -> int:
        if op.name == "constant":
            self.module.constants.append(op.detail)
            return int(op.detail.data.ctypes.data)
        assert self.module.zeros
        return ctypes.addressof(ctypes.c_char.from_buffer(self.module.zeros))

    def _entries(self, array: Atom) -> str:
        text = self.text(array)
        if text in self.unmarked:
            return text
        return self.value(f"call ptr @llvm.ptrmask.p0.i64(ptr {text}, i64 {~FOREIGN})")

    def _buffer(self, how: str, target: Var, operands: list[str]) -> None:
        size = math.prod(dimensions(target))
        free_list = self.word("%context", Word.FREE_LISTS + self.module.sizes.index(size))
        given = "".join([f", ptr {each}" for each in operands])
        fresh = "noalias " * (how == "allocate")
        buffer = self.value(
            f"call {fresh}ptr @{how}(ptr %context, ptr {free_list}, i64 {8 * size}{given})", target
        )
        self.unmarked.add(buffer)
        self.exit_if(self.value(f"icmp eq ptr {buffer}, null"), Status.OUT_OF_MEMORY)

    def _gemm(self, sizes: Gemm, operands: list[Atom]) -> None:
        def by_reference(type: str, value: object) -> str:
            self.store(slot := self.on_stack(1), 0, type, str(value))
            return slot

        a, b, c = [
            self.word(self._entries(operands[n]), self.text(operands[n + 1])) for n in (0, 2, 4)
        ]
        flags = [by_reference("i8", ord("T" if each else "N")) for each in sizes[:2]]
        m, n, k, lda, ldb = [by_reference("i32", each) for each in sizes[2:]]
        one, zero = by_reference("double", "1.0"), by_reference("double", "0.0")
        arguments = ", ".join(
            [f"ptr {each}" for each in (*flags, m, n, k, one, a, lda, b, ldb, zero, c, m)]
        )
        self.line(f"call void inttoptr (i64 {dgemm()} to ptr)({arguments})")

    def _reserve(self, words: str, target: Var | None = None) -> str:
        top = self.get(Word.TAPE_TOP, target=target)
        end = self.value(f"add i64 {top}, {words}")
        with self.rarely(self.value(f"icmp ugt i64 {end}, {self.get(Word.TAPE_CAPACITY)}")):
            sizes = f"i64 {end}, i64 {context.TAPE_LIMIT_BYTES // 8}"
            failed = self.value(f"call preserve_mostcc i1 @grow_failed(ptr %context, {sizes})")
            self.exit_if(failed, Status.TAPE_FULL)
        self.put(Word.TAPE_TOP, end)
        return top

    def _forget(self, mark: str, record: str, target: Var) -> None:
        taken = self.value(f"sub i64 {self.get(Word.TAPE_TOP)}, {mark}")
        is_large = self.value(f"icmp ugt i64 {taken}, {context.SUBTREE_LIMIT_BYTES // 8}")
        with self.rarely(is_large):
            self.line(f"call void @release(ptr %context, i64 {mark})")
        self.value(f"select i1 {is_large}, i64 -1, i64 {record}", target)

    def _on_tape(self, place: str) -> str:
        return self.word(self.get(Word.TAPE, "ptr"), place)

    def _record(self, op: Op, operands: list[str], target: Var) -> None:
        fields = self.module.fields[op.detail]
        if op.name == "record":
            step = len(fields) if op.detail.pitch == 1 else 1
            distance = self.value(f"mul nsw i64 {operands[1]}, {step}")
            self.value(f"add nsw i64 {operands[0]}, {distance}", target)
            return
        count = self.value(
            f"call i64 @llvm.umin.i64(i64 {operands[0]}, i64 {context.TAPE_LIMIT_BYTES})"
        )
        words = self.value(f"mul i64 {count}, {len(fields)}")
        start = self._reserve(words, target)
        if any([each.is_sum for each in fields]):
            size = self.value(f"shl i64 {words}, 3")
            self.line(
                f"call void @llvm.memset.p0.i64(ptr {self._on_tape(start)}, "
                f"i8 0, i64 {size}, i1 false)"
            )

    def _slot(self, field: Field) -> int:
        return self.module.fields[field.layout].index(field) * field.layout.pitch

    def _load_field(self, op: Op, operands: list[str], target: Var) -> None:
        field, (record, *default) = op.detail, operands
        slot = self._slot(field)
        found = self.load(
            self._on_tape(record), slot, field.type, field, None if default else target
        )
        if default:
            is_empty = self.value(f"icmp eq ptr {found}, null")
            found = self.value(f"select i1 {is_empty}, ptr {default[0]}, ptr {found}", target)
        if is_array(target):
            self.line(f"call void @retain_array(ptr {found})")

    def _deposit(self, op: Op, record: str, value: str) -> None:
        field = op.detail
        slot = self._slot(field)
        if is_array(op.operands[1]):
            note = self._reserve("2")
            self.store(
                words := self._on_tape(note), 0, INT64, self.get(Word.LAST_HELD), Word.LAST_HELD
            )
            self.store(words, 1, "ptr", value, Word.LAST_HELD)
            self.put(Word.LAST_HELD, note)
        elif field.is_sum:
            value = self.value(
                f"fadd double {self.load(self._on_tape(record), slot, DOUBLE, field)}, {value}"
            )
        self.store(self._on_tape(record), slot, field.type, value, field)
