"""Sixteen numbers at a time: explicit vectors for kernels.

Rows here are short, and LLVM's loop vectoriser spends longer on their alias checks and
remainders than on the work. These vectors compile to whatever width the machine has. Integer
lanes wrap around, so a sum is right whenever its final value fits. Only for use in kernels.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba.core import cgutils, config, types
from numba.extending import intrinsic, models, overload, register_model

WIDTH = 16


class _Lanes(types.Type):
    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        super().__init__(f"Lanes({dtype})")


@register_model(_Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, lanes: _Lanes) -> None:
        element = manager.lookup(lanes.dtype).get_value_type()
        super().__init__(manager, lanes, ir.VectorType(element, WIDTH))


def _pointer(context: Any, builder: Any, kind: Any, array: Any, index: Any) -> Any:
    """The address of WIDTH elements of a contiguous array, counted as if it were flat."""
    view = context.make_array(kind)(context, builder, array)
    if context.enable_boundscheck:
        for edge in (index, builder.add(index, index.type(WIDTH - 1))):
            cgutils.do_boundscheck(context, builder, edge, view.nitems)
    vector = context.get_value_type(_Lanes(kind.dtype))
    return builder.bitcast(builder.gep(view.data, [index]), vector.as_pointer())


@intrinsic
def load(_: Any, array: Any, index: Any) -> Any:
    """array.flat[index : index + WIDTH]"""

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        return builder.load(_pointer(context, builder, array, *values), align=1)

    return _Lanes(array.dtype)(array, types.intp), generate


@intrinsic
def store(_: Any, array: Any, index: Any, lanes: Any) -> Any:
    """array.flat[index : index + WIDTH] = lanes"""

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        builder.store(values[2], _pointer(context, builder, array, *values[:2]), align=1)
        return context.get_dummy_value()

    return types.none(array, types.intp, _Lanes(array.dtype)), generate


@intrinsic
def spread(_: Any, value: Any, like: Any) -> Any:
    """One value in every lane, as the type of the array `like`."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        vector = context.get_value_type(signature.return_type)
        scalar = context.cast(builder, values[0], value, like.dtype)
        first = builder.insert_element(vector(ir.Undefined), scalar, ir.IntType(32)(0))
        return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), WIDTH)(None))

    return _Lanes(like.dtype)(value, like), generate


@intrinsic
def if_less(_: Any, left: Any, right: Any, then: Any, otherwise: Any) -> Any:
    """In each lane, `then` if left < right and `otherwise` if not."""

    def generate(_context: Any, builder: Any, _: Any, values: Any) -> Any:
        compare = (
            builder.fcmp_ordered if isinstance(left.dtype, types.Float) else builder.icmp_signed
        )
        return builder.select(compare("<", values[0], values[1]), values[2], values[3])

    return then(left, right, then, otherwise), generate


def _running_max(mirror: int) -> Any:
    """Sklansky's scan, on whole numbers. Each step merges blocks of lanes in pairs."""

    def generate(_context: Any, builder: Any, _: Any, values: Any) -> Any:
        lanes = values[0]
        mask = ir.VectorType(ir.IntType(32), WIDTH)
        for block in (1, 2, 4, 8):
            order = (k ^ mirror for k in range(WIDTH))
            source = [((k | block - 1) - block if k & block else k) ^ mirror for k in order]
            other = builder.shuffle_vector(lanes, lanes, mask(source))
            lanes = builder.select(builder.icmp_signed("<", lanes, other), other, lanes)
        return lanes

    return intrinsic(lambda _, lanes: (lanes(lanes), generate))


max_so_far = _running_max(0)
max_from_here = _running_max(WIDTH - 1)


@intrinsic
def lane(_: Any, lanes: Any, index: Any) -> Any:
    """lanes[index]"""
    return lanes.dtype(lanes, types.intp), lambda _c, builder, _s, v: builder.extract_element(*v)


def _define(operation: Callable[[Any, Any], Any]) -> None:
    @intrinsic
    def apply(_: Any, left: Any, right: Any) -> Any:
        name = operation.__name__
        if isinstance(left.dtype, types.Float):
            name = f"f{name}"  # as in LLVM's fadd
        return left(left, right), lambda _c, builder, _s, values: getattr(builder, name)(*values)

    @overload(operation, jit_options={"forceinline": True, "_nrt": False})
    def on_lanes(left, right):  # type: ignore[no-untyped-def]  # noqa: ANN001, ANN202
        if isinstance(left, _Lanes) and left == right:
            return lambda left, right: apply(left, right)


for _operation in (operator.add, operator.sub, operator.mul):
    _define(_operation)


if config.DISABLE_JIT:  # the same in NumPy, to debug

    def _store(array: Any, index: int, lanes: Any) -> None:
        array.flat[index : index + WIDTH] = lanes

    globals().update(
        load=lambda array, index: array.flat[index : index + WIDTH],
        store=_store,
        spread=lambda value, like: np.full(WIDTH, value).astype(like.dtype),
        max_so_far=np.maximum.accumulate,
        max_from_here=lambda lanes: np.maximum.accumulate(lanes[::-1])[::-1],
        lane=operator.getitem,
        if_less=lambda left, right, then, otherwise: np.where(left < right, then, otherwise),
    )
