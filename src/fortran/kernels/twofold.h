/* Sums of products in about twice the working precision (Ogita, Rump and Oishi 2005).
 *
 * The including file defines `number`, a double or a vector, and `fused`, its fused multiply-add.
 * The build must fuse no other operations.
 */

/* x y - product, exactly. */
INLINE number product_error(number x, number y, number product)
{
#ifdef __FP_FAST_FMA
    return fused(x, y, -product);
#else
    /* Dekker (1971) splits each factor into halves, whose products do not round. */
    number sx = 134217729.0 * x, x1 = sx - (sx - x), x2 = x - x1;
    number sy = 134217729.0 * y, y1 = sy - (sy - y), y2 = y - y1;
    return ((x1 * y1 - product) + x1 * y2 + x2 * y1) + x2 * y2;
#endif
}

/* high + low += x y + small, where `small` is of the size of a rounding error. */
INLINE void add_term(number x, number y, number small, number *high, number *low)
{
    number product = x * y, sum = *high + product, taken = sum - *high;
    number lost = (*high - (sum - taken)) + (product - taken);
    *low += lost + (product_error(x, y, product) + small);
    *high = sum;
}
