"""Quicker compiling and loading of kernels, by extending Numba's private classes.

Nothing depends on this module: `compiling` falls back to plain Numba if importing or using it fails.

Left to itself, Numba optimizes every function and turns it into machine code, and does both again for each function
that calls it, directly or not. Here a called function stays as LLVM's intermediate code until a kernel takes it in,
so that LLVM works on it only once.
"""

from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import cached_property
from typing import Any

from llvmlite.binding import Linkage
from numba import types
from numba.core.caching import FunctionCache
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Flags, compile_extra
from numba.core.dispatcher import _FunctionCompiler  # type: ignore[attr-defined]
from numba.core.registry import CPUDispatcher
from numba.core.runtime import rtsys
from numba.core.typing.templates import AbstractTemplate
from numba.extending import lower_builtin


class QuickDispatcher(CPUDispatcher):  # type: ignore[misc]
    """Stands in for what `numba.njit` returns."""

    def __init__(
        self, function: Callable[..., Any], options: Mapping[str, Any], allocates: bool, inlined: bool, cached: bool
    ) -> None:
        super().__init__(function, {}, {**options, "nopython": True, "no_cfunc_wrapper": True, "_nrt": allocates})
        self._compiler = _Builder(self, inlined)
        if cached:
            self._cache = _QuickCache(function)

    @cached_property
    def _numba_type_(self) -> Any:
        """What compiled code sees: a function like Numba's own, which is not compiled anew for a literal argument."""
        compiler = self._compiler

        class Call(AbstractTemplate):  # type: ignore[misc]
            key = self.py_func

            def generic(self, args: Any, keywords: Any) -> Any:
                pysig, args = compiler.fold_argument_types(args, keywords)
                return compiler.helper(tuple(args)).signature.replace(pysig=pysig)

        def call(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            helper = compiler.helper(tuple(signature.args))
            context.add_linking_libs([helper.library])
            return context.call_internal(builder, helper.fndesc, signature, args)

        lower_builtin(self.py_func, types.VarArg(types.Any))(call)
        self.targetctx.refresh()
        return types.Function(Call)


class _QuickCache(FunctionCache):  # type: ignore[misc]
    """One kernel's disk cache, whose faults cost no more than a compilation."""

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        # Numba would first import all that it can compile, and SciPy's LAPACK. Finished code needs only the runtime.
        rtsys.initialize(target_context)
        load = self._load_overload
        try:
            return load(sig, target_context)
        except Exception:  # a damaged pickle can raise anything
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        with suppress(Exception):
            super().save_overload(sig, data)


class _Flags(Flags):  # type: ignore[misc]
    """Numba compiles its own functions, such as `min`, for each set of their callers' flags, and compares those often.

    Among ours, only reference counting makes a difference to them.
    """

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Flags) and self.nrt == other.nrt

    def __hash__(self) -> int:
        return hash(self.nrt)


class _Builder(_FunctionCompiler):  # type: ignore[misc]
    """Compiles one function, as a kernel or as a helper."""

    def __init__(self, dispatcher: Any, inlined: bool) -> None:
        super().__init__(dispatcher.py_func, dispatcher.targetdescr, dispatcher.targetoptions, {}, None)
        self._helper_library = _InlineLibrary if inlined else _HelperLibrary
        self._helpers: dict[tuple[Any, ...], Any] = {}

    def compile(self, args: tuple[Any, ...], return_type: Any) -> Any:
        """Compile the function for Python to call."""
        return self._build(args, return_type, _KernelLibrary)

    def helper(self, args: tuple[Any, ...]) -> Any:
        """Return the function as compiled code calls it."""
        if args not in self._helpers:
            self._helpers[args] = self._build(args, None, self._helper_library)
        return self._helpers[args]

    def _build(self, args: tuple[Any, ...], return_type: Any, kind: type) -> Any:
        typing, target, flags = self.targetdescr.typing_context, self.targetdescr.target_context, _Flags()
        self.targetdescr.options.parse_as_flags(flags, self.targetoptions)
        flags.no_compile = flags.no_cpython_wrapper = kind is not _KernelLibrary
        library = kind(target.codegen(), self.py_func.__qualname__)
        library.enable_object_caching()
        return compile_extra(typing, target, self.py_func, args, return_type, flags, {}, library)


class _HelperLibrary(JITCodeLibrary):  # type: ignore[misc]
    """The code of a function that only other compiled code calls. It never runs from here."""

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


class _InlineLibrary(_HelperLibrary):
    """The code of a helper that is always inlined. Numba's option for that would pass on to all that it calls."""

    def add_ir_module(self, ir_module: Any) -> None:
        """Add the function."""
        _mark(ir_module, "alwaysinline")
        super().add_ir_module(ir_module)


class _KernelLibrary(JITCodeLibrary):  # type: ignore[misc]
    """The code of a function that Python calls, with a private copy of all that it calls."""

    def add_ir_module(self, ir_module: Any) -> None:
        """Add a function. The wrapper that unpacks Python's arguments is long and runs once a call: leave it as is."""
        if ir_module.name == "wrapper":
            _mark(ir_module, "noinline", "optnone")
        super().add_ir_module(ir_module)

    def _optimize_final_module(self) -> None:
        # A private function is dropped once it is inlined, and no other kernel's copy can stand in for it. Numba
        # knows its reference counting by name.
        for function in self._final_module.functions:
            if function.linkage == Linkage.linkonce_odr and not function.name.startswith("NRT_"):
                function.linkage = Linkage.internal
        super()._optimize_final_module()


def _mark(ir_module: Any, *attributes: str) -> None:
    for function in ir_module.functions:
        if not function.is_declaration:
            for attribute in attributes:
                function.attributes.add(attribute)
