"""The context: the words that machine code and Python share during one call. See runtime.ll."""

from __future__ import annotations

import enum


class Word(enum.IntEnum):
    THREAD_STATE = 0
    FUEL = 1  # When this runs out, Python gets to hear of Ctrl-C.
    STACK_FLOOR = 2
    CALLBACK = 3
    HOST_CALL = 4
    TAPE = 5
    TAPE_TOP = 6  # These two count words.
    TAPE_CAPACITY = 7
    LAST_HELD = 8  # The tape's newest note of an array that it holds.
    POOL_BYTES = 9
    BUFFERS = 10  # The newest of all the buffers.
    FREE_LISTS = 11  # One for each size of buffer. The results follow, and then the data.


class Header(enum.IntEnum):
    """The words before a buffer's first entry."""

    REFERENCES = -1
    NEXT_FREE = -2
    FREE_LIST = -3
    OLDER = -4
    LINK = -5  # The address of the word that points to this buffer, in the list of them all.
    MEMORY = -6


TAPE_LIMIT_BYTES = 2**31
SUBTREE_LIMIT_BYTES = 2**25  # A call in a branching recursion that tapes more is run again.
