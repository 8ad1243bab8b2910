/* The first level of `estimate`'s reduction: the moments of lambda and of its reciprocal powers
 * over SR_LEAF paths, with one time in each lane. Include elementary.h first.
 */

/* The mean, and the sum of squared deviations in units of the mean, which cannot overflow. */
SR_INLINE void v_summarise(const vreal x[SR_LEAF], double *mean_out, double *spread_out, size_t size)
{
    /* Summed in pairs, so that equal values have exactly that mean and no spread. */
    vreal partial[SR_LEAF / 4];
    for (int i = 0; i < SR_LEAF / 4; i++)
        partial[i] = v_add(v_add(x[4 * i], x[4 * i + 1]), v_add(x[4 * i + 2], x[4 * i + 3]));
    for (int n = SR_LEAF / 8; n > 0; n /= 2)
        for (int i = 0; i < n; i++)
            partial[i] = v_add(partial[i], partial[i + n]);
    const vreal mean = v_scale(partial[0], 1.0 / SR_LEAF);
    const vreal unit = v_div(v_set(1), v_max(mean, v_set(DBL_MIN)));
    vreal spread = v_set(0);
    for (int i = 0; i < SR_LEAF; i++) {
        const vreal deviation = v_mul(v_sub(x[i], mean), unit);
        spread = v_fma(deviation, deviation, spread);
    }
    double lanes[SR_LANES];
    v_store(lanes, mean);
    memcpy(mean_out, lanes, size);
    v_store(lanes, spread);
    memcpy(spread_out, lanes, size);
}

static void sr_summarise_leaf(const double *log_intensity, ptrdiff_t n_columns,
                              const int64_t *orders, ptrdiff_t n_orders, double *mean, double *spread)
{
    for (ptrdiff_t column = 0; column < n_columns; column += SR_LANES) {
        const ptrdiff_t left = n_columns - column;
        const size_t size = sizeof(double) * (size_t)(left < SR_LANES ? left : SR_LANES);
        vreal level[SR_LEAF], x[SR_LEAF], reciprocal[SR_LEAF];
        for (int i = 0; i < SR_LEAF; i++) {
            const double *row = log_intensity + i * n_columns + column;
            if (left + (SR_LEAF - 1 - i) * n_columns >= SR_LANES) {
                level[i] = v_load(row); /* spare lanes read on into the next rows */
            } else {
                double padded[SR_LANES] = {0};
                memcpy(padded, row, size);
                level[i] = v_load(padded);
            }
            x[i] = v_exp(level[i]);
            reciprocal[i] = v_div(v_set(1), x[i]);
        }
        v_summarise(x, mean + column, spread + column, size);
        for (ptrdiff_t q = 0; q < n_orders; q++) {
            for (int i = 0; i < SR_LEAF; i++)
                x[i] = orders[q] == 1   ? reciprocal[i]
                       : orders[q] == 2 ? v_mul(reciprocal[i], reciprocal[i])
                                        : v_exp(v_scale(level[i], -(double)orders[q]));
            const ptrdiff_t at = (q + 1) * n_columns + column;
            v_summarise(x, mean + at, spread + at, size);
        }
    }
}
