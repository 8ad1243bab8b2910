/* The jump laws, written once for every kernel and for the scalar cores.
 *
 * Every event draws one Exp(1) variate for its jump, whatever the law, so that all lanes can draw
 * it together. Laws that need more draw it in the lanes they have won. The order of the draws is
 * part of what a seed promises. Include elementary.h and ziggurat.h first.
 */

/* Marsaglia and Tsang (2000), with unit scale: d (1 + y)^3 for a normal y is accepted when the
 * exponential exceeds 3d (y - y^2/2 + y^3/3 - log1p(y)), which is at most 3d y^4 / 4 min(1, 1 + y).
 */
SR_INLINE vreal v_gamma(double shape, vreal exponential, sr_source *source, vmask wanted)
{
    const double d = (shape < 1 ? shape + 1 : shape) - 1.0 / 3, c = 1 / (3 * sqrt(d));
    vreal root = v_set(0);
    for (vmask pending = wanted;;) {
        const vreal y = v_scale(v_normal(source, pending), c), y2 = v_mul(y, y);
        root = v_select(pending, v_offset(y, 1), root);
        const vreal allowance = v_scale(exponential, 4 / (3 * d));
        pending = m_and(pending, v_less(v_mul(allowance, v_min(root, v_set(1))), v_mul(y2, y2)));
        if (!m_any(pending))
            break;
        const vmask valid = v_less(v_set(-1), y);
        const vreal cubic = v_mul(y, v_horner(v_horner(v_set(1.0 / 3), y, -0.5), y, 1));
        const vreal excess = v_sub(cubic, v_log1p(v_select(valid, y, v_set(0))));
        pending = m_and(pending, m_not(m_and(valid, v_less(v_scale(excess, 4), allowance))));
        if (!m_any(pending))
            break;
        exponential = v_exponential(source, pending);
    }
    const vreal gamma = v_scale(v_mul(v_mul(root, root), root), d);
    if (shape < 1) /* Gamma(a) = Gamma(a + 1) U^(1/a) */
        return v_mul(gamma, v_exp(v_scale(v_exponential(source, wanted), -1 / shape)));
    return gamma;
}

/* An Exp(1) variate given that it is below `limit`, which it is with the given probability. */
SR_INLINE vreal v_truncated_exponential(double limit, double probability, vreal exponential,
                                        sr_source *source, vmask wanted)
{
    if (limit == INFINITY)
        return exponential;
    if (limit < 1.0 / 16) /* wrapping would cost too many digits */
        return v_neg(v_log1p(v_scale(v_uniform(source, wanted), -probability)));
    /* Being memoryless, it has the right law modulo the limit. */
    const vreal laps = v_offset(v_horner(exponential, v_set(1 / limit), -0.5), 0x1.8p52);
    return v_max(v_fma(v_offset(laps, -0x1.8p52), v_set(-limit), exponential), v_set(0));
}

SR_INLINE double sr_table_quantile(const sr_law *law, double u)
{
    const int64_t cell = (int64_t)(u * (double)law->n_cells);
    int64_t piece = law->guide[cell], last = law->guide[cell + 1];
    while (piece < last) {
        const int64_t middle = (piece + last + 1) / 2;
        if (law->knots[middle] <= u)
            piece = middle;
        else
            last = middle - 1;
    }
    const double *coefficient = law->coefficients + piece * law->n_coefficients;
    double x = coefficient[law->n_coefficients - 1];
    if (law->n_coefficients > 1) {
        const double s = 2 * (u - law->knots[piece]) / (law->knots[piece + 1] - law->knots[piece]) - 1;
        for (int64_t k = law->n_coefficients - 2; k >= 0; k--)
            x = x * s + coefficient[k];
    }
    return x > 0 ? x : 0;
}

SR_INLINE vreal v_jump_in_general(const sr_law *law, vreal exponential, sr_source *source,
                                  vmask wanted)
{
    const double *p = law->parameter;
    switch (law->kind) {
    case SR_LAW_GAMMA:
        return v_scale(v_gamma(p[0], exponential, source, wanted), p[1]);
    case SR_LAW_LOGNORMAL:
        return v_exp(v_horner(v_normal(source, wanted), v_set(p[1]), p[0]));
    case SR_LAW_PARETO: {
        const vreal below = v_truncated_exponential(p[4], p[3], exponential, source, wanted);
        return v_min(v_scale(v_exp(v_scale(below, p[0])), p[1]), v_set(p[2]));
    }
    case SR_LAW_TAPERED_PARETO: { /* its survival function is a product, so it is a minimum */
        const vreal pareto = v_scale(v_exp(v_scale(exponential, p[0])), p[1]);
        return v_min(pareto, v_horner(v_exponential(source, wanted), v_set(p[2]), p[1]));
    }
    default: {
        double lanes[SR_LANES];
        v_store(lanes, v_uniform(source, wanted));
        for (uint32_t bits = m_bits(wanted); bits; bits &= bits - 1)
            lanes[sr_lowest_bit(bits)] = sr_table_quantile(law, lanes[sr_lowest_bit(bits)]);
        return v_load(lanes);
    }
    }
}

/* Constant and exponential laws are parameter[0] + parameter[1] * exponential. */
SR_INLINE bool sr_is_affine(const sr_law *law) { return law->kind <= SR_LAW_EXPONENTIAL; }

SR_INLINE vreal v_affine_jump(const sr_law *law, vreal exponential, double sign)
{
    return v_horner(exponential, v_set(sign * law->parameter[1]), sign * law->parameter[0]);
}

/* Overwrite the wanted lanes of `jump` with sign times a draw. */
SR_NOINLINE void sr_draw_jumps(const sr_law *law, double sign, const double *exponential,
                               sr_source *source, const vmask *wanted, double *jump)
{
    if (!m_any(*wanted))
        return;
    const vreal drawn = sr_is_affine(law)
                            ? v_affine_jump(law, v_load(exponential), 1)
                            : v_jump_in_general(law, v_load(exponential), source, *wanted);
    v_store(jump, v_select(*wanted, v_scale(drawn, sign), v_load(jump)));
}
