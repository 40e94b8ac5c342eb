"""A shorter way through numba's compiler, for code that allocates no array.

numba optimises every subroutine together with all that it calls, and turns it into machine code
that nothing ever runs; then it does both again for each caller. Here a subroutine stays as LLVM's
intermediate code, and only the kernel is optimised.

This builds on classes that numba may change. So it is used only with the versions that it has
been tested on, and others take the usual way, which gives the same results more slowly.
"""

import gc
from typing import Any

import numba
from numba.core import codegen, compiler, typed_passes

_TESTED_VERSIONS = {(0, 68)}


class _NoEngine:
    """Stands in for the execution engine, to which a subroutine is never added."""

    def set_env(self, name: str, environment: object) -> None:
        """Do nothing: only code that handles Python objects reads its environment."""


class _IntermediateCode(codegen.JITCodeLibrary):
    """The code of a subroutine, which can be linked into a kernel and not be run."""

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalize_dynamic_globals()
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        self._ensure_finalized()
        return 0

    @property
    def codegen(self) -> Any:
        return _NoEngine()


class _KernelCompiler(compiler.Compiler):
    """Leaves out the pass that fuses array expressions, since those would allocate."""

    def compile_extra(self, function: Any) -> Any:
        # The compiler makes millions of objects, which Python would keep searching for garbage.
        # numba holds its global lock here, so no other thread changes the threshold in between.
        thresholds = gc.get_threshold()
        gc.set_threshold(max(thresholds[0], 200_000) if thresholds[0] else 0)
        try:
            return super().compile_extra(function)
        finally:
            gc.set_threshold(*thresholds)

    def define_pipelines(self) -> list[Any]:
        pipeline = compiler.DefaultPassBuilder.define_nopython_pipeline(self.state)
        pipeline.passes = [
            one for one in pipeline.passes if one[0] is not typed_passes.NopythonRewrites
        ]
        pipeline.finalize()
        return [pipeline]


class _SubroutineCompiler(_KernelCompiler):
    """Also stops at intermediate code."""

    def define_pipelines(self) -> list[Any]:
        name = self.state.func_id.func_qualname
        self.state.library = _IntermediateCode(self.state.targetctx.codegen(), name)
        return super().define_pipelines()


_IS_TESTED = numba.version_info.short in _TESTED_VERSIONS
#: Options of `numba.njit`.
FOR_KERNELS: dict[str, Any] = {"pipeline_class": _KernelCompiler} if _IS_TESTED else {}
FOR_SUBROUTINES: dict[str, Any] = {"pipeline_class": _SubroutineCompiler} if _IS_TESTED else {}
