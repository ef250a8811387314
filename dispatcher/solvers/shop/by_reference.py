"""Lets kernels hand a large named tuple on as one pointer.

By itself numba passes each of an array's seven words as an argument, so a `Shop` would be some four hundred in every
call. Most of the time to compile went into those. Fields are read by name as before, but the tuple cannot be unpacked
or indexed in a kernel.
"""

from typing import Any, TypeVar

from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AttributeTemplate
from numba.extending import (
    NativeValue,
    infer_getattr,
    lower_getattr_generic,
    models,
    register_model,
    typeof_impl,
    unbox,
)

_Tuple = TypeVar("_Tuple", bound=type)


class Reference(types.Type):  # type: ignore[misc]
    def __init__(self, target: Any) -> None:
        self.target = target
        super().__init__(name=f"&{target.instance_class.__name__}")

    @property
    def key(self) -> Any:
        return self.target


def by_reference(named_tuple: _Tuple) -> _Tuple:
    def typeof(value: tuple[object, ...], context: Any) -> Reference:
        return Reference(types.NamedTuple([typeof_impl(field, context) for field in value], named_tuple))

    typeof_impl.register(named_tuple, typeof)
    return named_tuple


@register_model(Reference)
class _Pointer(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, reference: Reference) -> None:
        super().__init__(manager, reference, cgutils.voidptr_t)


@infer_getattr
class _Fields(AttributeTemplate):  # type: ignore[misc]
    key = Reference

    def generic_resolve(self, reference: Reference, name: str) -> Any:
        return dict(zip(reference.target.fields, reference.target, strict=True)).get(name)


@lower_getattr_generic(Reference)  # type: ignore[untyped-decorator]
def _read(context: Any, builder: Any, reference: Reference, pointer: Any, name: str) -> Any:
    fields = builder.bitcast(pointer, context.get_value_type(reference.target).as_pointer())
    field = builder.load(cgutils.gep_inbounds(builder, fields, 0, reference.target.fields.index(name)))
    # A tuple never changes, so the compiler may keep its fields in registers.
    field.set_metadata("invariant.load", builder.module.add_metadata([]))
    return field


@unbox(Reference)  # type: ignore[untyped-decorator]
def _unbox(reference: Reference, value: Any, call: Any) -> Any:
    """The fields live on the stack of the call from Python."""
    native = call.unbox(reference.target, value)
    pointer = call.builder.bitcast(cgutils.alloca_once_value(call.builder, native.value), cgutils.voidptr_t)
    return NativeValue(pointer, is_error=native.is_error, cleanup=native.cleanup)
