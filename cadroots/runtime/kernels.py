"""How Python functions become kernels. docs/architecture.md has the rules for writing one."""

import functools
import inspect
from collections.abc import Callable
from typing import Any, TypeVar

import numba
import numpy as np
from llvmlite import ir
from numba.core import codegen, compiler, types
from numba.core.registry import cpu_target
from numba.core.typing import templates
from numba.extending import lower_builtin, type_callable

from cadroots.numerics import vectors
from cadroots.numerics.error_free import add_product, fma, two_product, two_sum
from cadroots.numerics.rounding import whole_power
from cadroots.runtime.cache import replace_private, require_private
from cadroots.runtime.interpreter import interpret, make_interpretable
from cadroots.runtime.tiers import Tiers

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Declare a function that Python calls. Compiled, it is cached on disk and releases the GIL.

    Until there is enough work to pay for that, it is interpreted: see `tiers`. Either way its
    arithmetic is strict IEEE: nothing is reordered or fused, and a division by zero gives infinity
    or NaN. Pass the same argument types every time, since each new set compiles anew.
    """
    dispatcher: Any = functools.wraps(function)(lambda *args: interpret(function, args))
    if not numba.config.DISABLE_JIT:
        dispatcher = numba.njit(nogil=True, error_model="numpy", no_cfunc_wrapper=True)(function)
        Tiers(dispatcher)
    return dispatcher


def subroutine(function: Function) -> Function:
    """Let kernels call a function. It must not allocate or return an array, or have defaults.

    It counts no references to its array arguments, which makes the solver 1.6 times as fast. It
    cannot return a tuple that holds a record. Called from Python, it runs as Python.
    """
    return _declare(function)


def inlined(function: Function) -> Function:
    """Like `subroutine`, for a small function that LLVM must inline into a hot loop."""
    return _declare(function, inline=True)


def variant(function: Function) -> Function:
    """Like `subroutine`, for one that the default options never reach. It returns a number or None.

    Its first argument is the options' flags. A kernel that passes those through `default_flags` is
    compiled without it.
    """
    return _declare(function, optional=True)


default_flags: Any = np.int32


def allocating(function: Function) -> Function:
    """Like `subroutine`, for a function that makes and returns a kernel's arrays."""
    return _declare(function, allocates=True)


class _Fragment(codegen.JITCodeLibrary):
    """LLVM code that is optimised only inside a kernel, which cuts compile time by 40 to 50%."""

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


require_private(codegen.JITCodeLibrary, *(name for name in vars(_Fragment) if name[1] != "_"))


_RETURNED = {None: types.none, bool: types.boolean, float: types.float64}
_TRAP = ir.FunctionType(ir.VoidType(), [])


def _declare(
    function: Any, inline: bool = False, allocates: bool = False, optional: bool = False
) -> Any:
    """Teach numba to type and to lower calls of `function`."""
    make_interpretable(function)

    @functools.cache
    def compiled(args: tuple[Any, ...]) -> Any:
        flags = compiler.Flags()
        for name in "no_compile", "no_cpython_wrapper", "no_cfunc_wrapper", "no_rewrites":
            replace_private(flags, name, True)
        replace_private(flags, "forceinline", inline)
        replace_private(flags, "error_model", "numpy")
        # When bounds are checked, pointers are arrays, and returning one needs reference counts.
        replace_private(flags, "nrt", allocates or bool(numba.config.BOUNDSCHECK))
        typing, target = cpu_target.typing_context, cpu_target.target_context
        library = _Fragment(target.codegen(), function.__qualname__)
        return compiler.compile_extra(typing, target, function, args, None, flags, {}, library)

    class Call(templates.AbstractTemplate):
        key = staticmethod(function)

        def generic(self, args: Any, kws: Any) -> Any:
            parameters = inspect.signature(function)
            args = tuple(map(types.unliteral, parameters.bind(*args, **kws).args))
            if optional and args[0] == types.int32:
                return _RETURNED[parameters.return_annotation](*args)
            return compiled(args).signature.replace(pysig=parameters)

    templates.infer_global(function, types.Function(Call))

    @lower_builtin(function, types.VarArg(types.Any))
    def call(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        if optional and signature.args[0] == types.int32:
            builder.call(builder.module.declare_intrinsic("llvm.trap", fnty=_TRAP), [])
            return context.get_constant_null(signature.return_type)
        callee = compiled(signature.args)
        context.add_linking_libs([callee.library])
        return context.call_internal(builder, callee.fndesc, signature, args)

    return function


@type_callable(fma)
def _type_fma(context: Any) -> Any:
    return lambda a, b, c: (
        types.float64 if all(isinstance(x, types.Number) for x in (a, b, c)) else None
    )


@lower_builtin(fma, types.Number, types.Number, types.Number)
def _lower_fma(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    pairs = zip(args, signature.args, strict=True)
    return builder.fma(*(context.cast(builder, x, kind, types.float64) for x, kind in pairs))


# `numerics` is plain Python, so its functions are made known to kernels here.
_function: Any
for _function in (
    two_sum,
    two_product,
    add_product,
    whole_power,
    *filter(inspect.isfunction, vars(vectors).values()),
):
    inlined(_function)
