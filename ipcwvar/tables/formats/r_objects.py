"""The objects in an rds or rda file, as arrays and lists with their attributes. Nothing is run.

The libraries for this either make an object of every cell, which takes minutes for a registry, or
read only from a file on disk. The codes are those of R's file serialize.c.
"""

from dataclasses import dataclass, field
from enum import IntEnum
from typing import Any

import numpy as np

from ipcwvar.tables import limits
from ipcwvar.tables.formats.r_stream import NA_INTEGER, AsciiStream, BinaryStream, Stream

RDA_SIGNATURE = b"RD"  # an rda file holds named objects; an rds file holds one, with no name

# The parts of an object's flags.
_TYPE_MASK = 0xFF
_HAS_CLASS = 1 << 8
_HAS_ATTRIBUTES = 1 << 9
_HAS_TAG = 1 << 10


class Type(IntEnum):
    """The types of R's objects, and the further codes that its files use."""

    SYMBOL = 1
    PAIRLIST = 2
    CLOSURE = 3
    ENVIRONMENT = 4
    PROMISE = 5
    CALL = 6
    SPECIAL = 7
    BUILTIN = 8
    TEXT = 9
    LOGICAL = 10
    INTEGER = 13
    DOUBLE = 14
    COMPLEX = 15
    CHARACTER = 16
    DOTS = 17
    LIST = 19
    EXPRESSION = 20
    BYTECODE = 21
    POINTER = 22
    WEAK_REFERENCE = 23
    RAW = 24
    S4 = 25
    COMPACT = 238  # which R calls ALTREP
    PAIRLIST_WITH_ATTRIBUTES = 239
    CALL_WITH_ATTRIBUTES = 240
    BASE_ENVIRONMENT = 241
    EMPTY_ENVIRONMENT = 242
    SHARED_CALL_AGAIN = 243
    SHARED_CALL = 244
    PACKAGE = 248
    NAMESPACE = 249
    BASE_NAMESPACE = 250
    MISSING_ARGUMENT = 251
    UNBOUND = 252
    GLOBAL_ENVIRONMENT = 253
    NULL = 254
    REFERENCE = 255


_CHAINS = (Type.PAIRLIST, Type.CLOSURE, Type.PROMISE, Type.CALL, Type.DOTS)
_WITH_ATTRIBUTES = (Type.PAIRLIST_WITH_ATTRIBUTES, Type.CALL_WITH_ATTRIBUTES)
_CALLS_IN_BYTECODE = (Type.PAIRLIST, Type.CALL, Type.SHARED_CALL, *_WITH_ATTRIBUTES)


@dataclass
class RObject:
    """One object. Its value is an array, a list, a symbol's name, or None if it holds no data."""

    type: Type
    value: Any = None
    attributes: dict[str, "RObject"] = field(default_factory=dict)
    tags: list[str] = field(default_factory=list)  # of a pairlist's elements

    def attribute(self, name: str) -> Any:
        """Return an attribute's value, or an empty list if there is none."""
        value = self.attributes[name].value if name in self.attributes else None
        return [] if value is None else value

    def by_name(self) -> dict[str, "RObject"]:
        """Return the elements of a list or a pairlist by name; none for any other object."""
        if self.type not in (Type.LIST, Type.PAIRLIST):
            return {}
        return dict(zip(self.tags or self.attribute("names"), self.value, strict=False))


def read_r_object(content: bytes, encoding: str | None) -> RObject:
    """Return the object in an rds file, or a pairlist of those in an rda file."""
    start = len(b"RDX3\n") if content.startswith(RDA_SIGNATURE) else 0
    form = BinaryStream if content[start:].startswith(b"X") else AsciiStream
    stream = form(content, start + len(b"X\n"))
    version, _, _ = stream.integers(3)  # then those of the R that wrote it, and that can read it
    if version == 3:
        stream.encoding = stream.characters(stream.integer()).decode()
    if stream.encoding in ("ANSI_X3.4-1968", "US-ASCII", "unknown"):  # R ran without a locale
        stream.encoding = "utf-8"
    stream.encoding = encoding or stream.encoding
    return _Parser(stream).read()


class _Parser:
    def __init__(self, stream: Stream) -> None:
        self._stream = stream
        self._seen: list[RObject] = []  # symbols and environments, which are written only once
        self._is_at_the_top = True  # where an rds file has its only object

    def read(self, flags: int | None = None) -> RObject:
        """Return the next object, whose ``flags`` may have been read already."""
        flags = self._stream.integer() if flags is None else flags
        kind = Type(flags & _TYPE_MASK)
        if kind is Type.REFERENCE:
            return self._seen[(flags >> 8 or self._stream.integer()) - 1]
        if kind in _CHAINS:
            return self._read_chain(flags)
        if kind is Type.COMPACT:
            return self._read_compact()
        found = RObject(kind)
        if kind is Type.SYMBOL:
            found.value = self.read().value
            self._seen.append(found)
        else:
            found.value = self._read_value(found, flags)
        if flags & _HAS_ATTRIBUTES:
            found.attributes = self.read().by_name()
        return found

    def _read_value(self, found: RObject, flags: int) -> Any:
        stream = self._stream
        is_at_the_top, self._is_at_the_top = self._is_at_the_top, False
        match found.type:
            case Type.TEXT:
                return stream.text(flags)
            case Type.LOGICAL | Type.INTEGER:
                return stream.integers(stream.integer())
            case Type.DOUBLE:
                return stream.doubles(stream.integer())
            case Type.CHARACTER:
                return stream.texts(stream.integer())
            case Type.LIST | Type.EXPRESSION:
                return self._read_list(may_be_a_frame=is_at_the_top and bool(flags & _HAS_CLASS))
        self._skip_value(found)
        return None

    def _read_list(self, *, may_be_a_frame: bool) -> list[RObject]:
        length = self._stream.integer()
        elements = [self.read() for _ in range(min(length, 1))]
        # A frame's class comes after its columns, too late to refuse it quickly.
        first = elements[0] if elements else RObject(Type.NULL)
        if may_be_a_frame and first.value is not None and "dim" not in first.attributes:
            limits.require_rectangle(len(first.value), length)
        return elements + [self.read() for _ in range(length - 1)]

    def _read_chain(self, flags: int) -> RObject:
        """Return a pairlist, a call or a function, each link of which leads to the next."""
        self._is_at_the_top = False
        chain = RObject(Type(flags & _TYPE_MASK), [])
        while flags & _TYPE_MASK in _CHAINS:
            if flags & _HAS_ATTRIBUTES:
                self.read()
            chain.tags.append(str(self.read().value) if flags & _HAS_TAG else "")
            chain.value.append(self.read())
            flags = self._stream.integer()
        self.read(flags)  # the end, which is usually NULL
        return chain

    def _read_compact(self) -> RObject:
        """Return a vector that R stores in a short form, such as 1:100."""
        form = self.read().value[0].value
        state = self.read()
        attributes = self.read().by_name()
        if form.startswith("compact"):
            length, first, step = state.value
            if length > limits.MAX_ROWS:  # no table can use it, so only its length is kept
                return RObject(Type.DOUBLE, np.broadcast_to(np.nan, int(length)), attributes)
            values = first + step * np.arange(int(length))
            if form == "compact_intseq":
                return RObject(Type.INTEGER, values.astype(np.int32), attributes)
            return RObject(Type.DOUBLE, values, attributes)
        inner = state.value[0]
        if form == "deferred_string" and len(inner.value) <= limits.MAX_ROWS:
            texts = [
                None if np.isnan(number) or number == NA_INTEGER else f"{number:.15g}"
                for number in inner.value.tolist()
            ]
            return RObject(Type.CHARACTER, texts, attributes)
        if form.startswith(("wrap", "deferred_string")):
            return RObject(inner.type, inner.value, attributes)
        raise ValueError("a short form that only an R package can expand")

    def _skip_value(self, found: RObject) -> None:
        """Move past what is no data, such as a function that was saved beside the table."""
        stream = self._stream
        match found.type:
            case Type.COMPLEX:
                stream.doubles(2 * stream.integer())
            case Type.RAW:
                stream.skip_raw(stream.integer())
            case Type.SPECIAL | Type.BUILTIN:
                stream.characters(stream.integer())
            case Type.PACKAGE | Type.NAMESPACE:
                stream.integer()
                stream.texts(stream.integer())
                self._seen.append(found)
            case Type.ENVIRONMENT:
                stream.integer()  # whether it is locked
                self._seen.append(found)
                for _ in ("parent", "frame", "hash table", "attributes"):
                    self.read()
            case Type.POINTER:  # every data.table has one
                self._seen.append(found)
                for _ in ("protected value", "tag"):
                    self.read()
            case Type.WEAK_REFERENCE:
                self._seen.append(found)
            case Type.BYTECODE:
                stream.integer()  # the number of shared calls
                self._skip_bytecode()

    def _skip_bytecode(self) -> None:
        self.read()  # the instructions, which the constants follow
        for _ in range(self._stream.integer()):
            self._skip_constant()

    def _skip_constant(self, *, is_within_a_call: bool = False) -> None:
        code = self._stream.integer()
        if code == Type.BYTECODE and not is_within_a_call:
            self._skip_bytecode()
        elif code == Type.SHARED_CALL_AGAIN:
            self._stream.integer()
        elif code in _CALLS_IN_BYTECODE:
            if code == Type.SHARED_CALL:
                _, code = self._stream.integers(2)
            if code in _WITH_ATTRIBUTES:
                self.read()
            self.read()  # the tag
            for _ in ("first element", "the rest"):
                self._skip_constant(is_within_a_call=True)
        else:
            self.read()
