"""Named arrays that kernels share."""

import ctypes
from functools import cached_property
from struct import Struct as Layout
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np

from .forms import FIRST_FIELD, ArrayForm, Field, StructForm, form_of

_WORD = 8
_DATA = object.__basicsize__
"""Where an array's object keeps the address of its items. numpy's own ways to ask take ten times as long."""
_word_at = ctypes.c_int64.from_address


class _Blueprint(NamedTuple):
    """What all structs of one form share."""

    form: StructForm
    mark: int
    layout: Layout


_blueprints: dict[tuple[Any, ...], _Blueprint] = {}


class Struct:
    """Python sees the fields as attributes, and machine code through a record of their addresses.

    Both work on the same arrays, so they can take turns. A subclass annotates its fields, and is made with
    `of`. It names as `growing` the arrays that kernels replace and the numbers that they count in. A kernel
    that has replaced an array must read the field again, as the struct may keep a copy.
    """

    growing: ClassVar[tuple[str, ...]]

    def __init_subclass__(cls, growing: tuple[str, ...] = ()) -> None:
        cls.growing = growing
        for name in growing:
            if (kind := cls.__annotations__[name]) in (int, float):
                setattr(cls, name, _Count(name, kind))

    @classmethod
    def of(cls, **fields: Any) -> Self:
        struct = cls()
        vars(struct).update(fields)
        return struct

    def __setattr__(self, name: str, value: Any) -> None:
        """A field keeps its form."""
        fields = vars(self)
        if "address" in fields:
            field = next(field for field in self.form.fields if field.name == name)
            if form_of(value) != field.form:
                raise TypeError(f"{name} must stay {field.form}")
            words = _words_of(value)
            Layout(_codes_of(field)).pack_into(self._record, _WORD * field.word, *words)
            if field.grows and isinstance(value, np.ndarray):
                self._outgrown.append(fields[name])
        fields[name] = value

    @cached_property
    def size(self) -> int:
        """How many numbers it held when this was first asked."""
        return sum(getattr(vars(self)[name], "size", 1) for name in type(self).__annotations__)

    @property
    def form(self) -> StructForm:
        self.address  # noqa: B018 - the form is found along with the record.
        return self._blueprint.form

    @cached_property
    def address(self) -> int:
        """That of its record, which is made when machine code first asks for it."""
        fields, words = vars(self), []
        key: list[Any] = [type(self)]
        for value in map(fields.__getitem__, type(self).__annotations__):
            if (kind := type(value)) is np.ndarray:
                words.append(_word_at(id(value) + _DATA).value)
                words += value.shape
                key += value.dtype, value.ndim, value.flags.c_contiguous
            elif kind is float or kind is int:
                words.append(value)
                key.append(kind)
            else:
                words += _words_of(value)
                key.append(value._blueprint.mark if isinstance(value, Struct) else kind)
        if (blueprint := _blueprints.get(tuple(key))) is None:
            blueprint = _blueprints[tuple(key)] = self._draw_blueprint()
        record = bytearray(blueprint.layout.pack(blueprint.mark, id(self), *words))
        record = fields.setdefault("_record", record)  # Of two threads that share it, the first one's stays.
        fields.update(_blueprint=blueprint, _outgrown=[])
        return ctypes.addressof(ctypes.c_char.from_buffer(record))

    def _draw_blueprint(self) -> _Blueprint:
        fields, codes = [], "q" * FIRST_FIELD
        for name in type(self).__annotations__:
            form = form_of(vars(self)[name])
            if isinstance(form, ArrayForm) and not form.is_contiguous:
                raise TypeError(f"the array {name} must be contiguous")
            fields.append(Field(name, form, name in self.growing, len(codes)))
            codes += _codes_of(fields[-1])
        form = StructForm(type(self).__name__, tuple(fields))
        return _Blueprint(form, form.mark, Layout(codes))

    _blueprint: _Blueprint
    _record: bytearray
    _outgrown: list[Any]
    """The arrays that were replaced, which a kernel's caller may still be reading."""


def _words_of(value: Any) -> tuple[Any, ...]:
    if isinstance(value, np.ndarray):
        return _word_at(id(value) + _DATA).value, *value.shape
    if isinstance(value, Struct):
        return (value.address,)
    return (value.item() if isinstance(value, np.generic) else value,)


def _codes_of(field: Field) -> str:
    if isinstance(field.form, ArrayForm):
        return "q" * (1 + field.form.ndim)
    return "d" if field.form == "float" else "q"


class _Count:
    """A number that kernels change. Once its struct has a record, it is kept there."""

    def __init__(self, name: str, kind: type) -> None:
        self._name = name
        self._kind = kind
        self._reader: tuple[Layout, int] | None = None

    def __get__(self, struct: Struct, _: type | None = None) -> Any:
        fields = vars(struct)
        if "address" not in fields:
            return self._kind(fields[self._name])
        if self._reader is None:
            field = next(field for field in struct.form.fields if field.name == self._name)
            self._reader = Layout(_codes_of(field)), _WORD * field.word
        layout, offset = self._reader
        return layout.unpack_from(fields["_record"], offset)[0]

    def __set__(self, struct: Struct, value: Any) -> None:
        """Having this makes `__get__` go before the struct's own dictionary."""
        Struct.__setattr__(struct, self._name, value)
