"""Work that numba does and our kernels do not need. Leaving it out takes private methods: see `jit.takes_shortcuts`."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numba
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler


def njit(function: Callable[..., Any], **options: Any) -> Any:
    dispatcher = numba.njit(function, pipeline_class=_Compiler, **options)
    if options.get("cache") and not numba.config.DISABLE_JIT:
        _load_without_the_compiler(dispatcher._cache)
    return dispatcher


def _load_without_the_compiler(store: Any) -> None:
    """Before it reads its cache, numba imports all that it can compile. That is a third of a short command's time."""
    usual = store.load_overload

    def load(signature: Any, context: Any) -> Any:
        with suppress(Exception):
            return store._load_overload(signature, context)
        return usual(signature, context)

    store.load_overload = load


class _KernelCode(JITCodeLibrary):  # type: ignore[misc]
    def _optimize_functions(self, module: Any) -> None:
        """The passes over the whole module would only repeat these."""
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        """Without the first of numba's two rounds, which serves reference counting."""
        if numba.version_info.short < (0, 62):  # whose passes are set up otherwise
            super()._optimize_final_module()
        else:
            passes, builder = self._codegen._module_pass_manager()
            passes.run(self._final_module, builder)


class _SubkernelCode(_KernelCode):
    def _optimize_final_module(self) -> None:
        """Each kernel optimises its own copy, so this one needs neither that nor machine code."""
        self._shared_module = self._final_module.clone()
        for module, linkage in ((self._shared_module, "linkonce_odr"), (self._final_module, "available_externally")):
            for function in module.functions:
                if not function.is_declaration:
                    function.linkage = linkage


class _Compiler(Compiler):  # type: ignore[misc]
    def compile_extra(self, function: Any) -> Any:
        code = _SubkernelCode if self.state.flags.no_cpython_wrapper else _KernelCode
        self.state.library = code(self.state.targetctx.codegen(), function.__qualname__)
        self.state.library.enable_object_caching()
        return super().compile_extra(function)
