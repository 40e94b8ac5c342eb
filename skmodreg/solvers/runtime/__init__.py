"""How kernels are compiled and run, and how a fit's time is limited.

A *kernel* is a compiled function that Python calls, and a *subroutine* is one that only kernels
call. There are three pairs of decorators:

======================  ==============  ====================================================
kernel                  subroutine      for code that
======================  ==============  ====================================================
`kernel`                `subroutine`    allocates arrays
`in_place_kernel`       `in_place`      allocates none, and whose sums may be reordered
`portable_kernel`       `portable`      allocates none, and rounds as Python does
======================  ==============  ====================================================

Machine code is cached under a fingerprint of the kernel's folder, and of every folder whose
subroutines it imports by name.

Compiling takes seconds, and a small problem should not wait for it. So write::

    interpreted_if_small(sweep, seconds)(points, table)

where `seconds` estimates what the call would take as plain Python: about 0.1 microseconds for each
arithmetic operation or index. While the machine code is not cached, the kernel is interpreted until
this process and earlier ones have spent about a second in that way; then it is compiled. The two
may alternate within one search. A `portable_kernel` gives the same digits both ways, and an
`in_place_kernel` the same up to rounding.

Python may call a `portable` function too, as the plain function that it is. `portable_inline` makes
the compiler inline one that it would find too long. `inlined` pastes an `in_place` subroutine into
its only caller.
"""

from ._budget import Budget
from ._clock import clock
from ._compile import (
    IN_PLACE,
    JIT_IS_DISABLED,
    Function,
    as_variable,
    cache_folder,
    in_place,
    in_place_kernel,
    inlined,
    kernel,
    portable,
    portable_inline,
    portable_kernel,
    subroutine,
)
from ._internals import listen
from ._interpret import always_compiled, interpreted_if_small
from ._plain import as_python, run_plainly

__all__ = [
    "IN_PLACE",
    "JIT_IS_DISABLED",
    "Budget",
    "Function",
    "always_compiled",
    "as_python",
    "as_variable",
    "cache_folder",
    "clock",
    "in_place",
    "in_place_kernel",
    "inlined",
    "interpreted_if_small",
    "kernel",
    "listen",
    "portable",
    "portable_inline",
    "portable_kernel",
    "run_plainly",
    "subroutine",
]
