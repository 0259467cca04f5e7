"""Allowances for underflow, which error bounds in floats add to their multiples of `EPS`.

A rounding error is relative, except below the normal floats. There a product loses up to
2^-1074, whatever its size, and later factors magnify that loss. So the allowance depends on
how much is known of those factors.
"""

# What one product can lose. It is for code that counts its products one by one.
PRODUCT_UNDERFLOW = 2.0**-1074

# What one term can lose, if the code multiplies this by each of its factors that passes 1. It
# has room for 10^33 products. It stays this small because the terms themselves may be tiny.
TERM_UNDERFLOW = 1e-290

# What a whole computation can lose, beside numbers that are scaled to size 1. It has room for
# 10^200 in the number of products times their later factors, such as duals. No atom's coefficient
# is finer than three steps of a grid of 2^-200, so this much of one is still a normal float.
UNDERFLOW = 2.0**-400
