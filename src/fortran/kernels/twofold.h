/* Sums of products in about twice the working precision (Ogita, Rump and Oishi 2005).
 *
 * The including file defines `number`, a double or a vector, and `fused`, its fused multiply-add.
 * The build must fuse no other operations.
 */

#ifdef __FP_FAST_FMA
/* x y - part, with one rounding. */
INLINE number product_less(number x, number y, number part) { return fused(x, y, -part); }

/* Most operations here are additions, so the multipliers take a share of them. */
INLINE number plus(number x, number y) { return fused((number){0} + 1, x, y); }
#else
INLINE number product_less(number x, number y, number part)
{
    /* Dekker (1971) splits each factor into halves, whose products do not round. */
    number sx = 134217729.0 * x, x1 = sx - (sx - x), x2 = x - x1;
    number sy = 134217729.0 * y, y1 = sy - (sy - y), y2 = y - y1;
    return (x * y - part) + (((x1 * y1 - x * y) + x1 * y2 + x2 * y1) + x2 * y2);
}

INLINE number plus(number x, number y) { return x + y; }
#endif

/* high + low += x y + small, where `small` is of the size of a rounding error. In Knuth's two-sum,
 * `taken` is the part of the product that the sum has taken in. */
INLINE void add_term(number x, number y, number small, number *high, number *low)
{
    number sum = plus(*high, x * y), taken = sum - *high;
    *low = plus(*low, (*high - (sum - taken)) + (product_less(x, y, taken) + small));
    *high = sum;
}
