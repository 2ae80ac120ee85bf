"""Problems, oracles and callers that the tests share.

Names follow SLICOT: `dico` is "C" (continuous) or "D" (discrete), `trans` is "N" or "T", and the
equations are op(A)'X + X op(A) = C and op(A)'X op(A) - X = C, with C = -op(B)'op(B) when factored.
"""
