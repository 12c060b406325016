"""Powers of two in `Lanes`, made from their bits."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from llvmlite import ir
from numba.core import cgutils
from numba.extending import intrinsic

from cadroots.runtime.interpreter import twin_of
from cadroots.runtime.simd import DOUBLES, LANES, REGISTER_WIDTH, registers

_WORDS = ir.VectorType(ir.IntType(64), REGISTER_WIDTH)

_BIASED = 2.0**52 + 1023
"""Adding it leaves the biased exponent in the lowest bits."""


@intrinsic
def power_of_two(context: Any, exponent: Any) -> Any:
    """2 to a whole exponent from -1022 to 1023."""

    def generate(context: Any, builder: Any, signature: Any, args: Sequence[Any]) -> Any:
        results = []
        for vector in registers(context, builder, exponent, args[0]):
            bits = builder.bitcast(
                builder.fadd(vector, DOUBLES([_BIASED] * REGISTER_WIDTH)), _WORDS
            )
            bits = builder.shl(bits, _WORDS([52] * REGISTER_WIDTH))
            results.append(builder.bitcast(bits, DOUBLES))
        return cgutils.pack_array(builder, results)

    return LANES(exponent), generate


twin_of(power_of_two)(lambda k: ((k + _BIASED).view(np.int64) << 52).view(np.float64))
