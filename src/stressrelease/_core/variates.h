/* Random variates, written once for every kernel and for the scalar cores.
 *
 * Include elementary.h first, and define sr_source, v_next_word and v_next_word_where.
 * The order in which words are drawn is part of what a seed promises.
 */

/* An odd multiple of 2^-53, so never 0 or 1. */
SR_INLINE vreal v_to_uniform(vword word)
{
    const vreal one_to_two = v_from_bits(w_or(w_shr12(word), w_from_bits(v_set(1))));
    return v_offset(one_to_two, 0x1p-53 - 1);
}

SR_INLINE vreal v_uniform(sr_source *source) { return v_to_uniform(v_next_word(source)); }

SR_INLINE vreal v_uniform_where(sr_source *source, vmask wanted)
{
    return v_to_uniform(v_next_word_where(source, wanted));
}

/* Box-Muller, from an Exp(1) variate and one more word. */
SR_INLINE vreal v_normal(vreal exponential, sr_source *source, vmask wanted)
{
    const vreal angle = v_offset(v_uniform_where(source, wanted), -0.5);
    return v_mul(v_sqrt(v_add(exponential, exponential)), v_sin_pi(angle));
}

/* Marsaglia and Tsang (2000), with unit scale. */
SR_INLINE vreal v_gamma(double shape, vreal exponential, sr_source *source, vmask wanted)
{
    const double d = (shape < 1 ? shape + 1 : shape) - 1.0 / 3, c = 1 / (3 * sqrt(d));
    vreal result = v_set(0);
    for (vmask pending = wanted;;) {
        const vreal z = v_normal(exponential, source, pending);
        const vreal u = v_uniform_where(source, pending);
        const vreal y = v_scale(z, c), z2 = v_mul(z, z), root = v_offset(y, 1);
        result = v_select(pending, v_scale(v_mul(v_mul(root, root), root), d), result);

        /* Accept if log u < 3d (log1p(y) - y + y^2/2 - y^3/3), a form that holds up at large d. */
        const vmask valid = v_less(v_set(-1), y);
        const vreal cubic = v_mul(y, v_horner(v_horner(v_set(1.0 / 3), y, -0.5), y, 1));
        vmask accepted = m_and(valid, v_less(u, v_horner(v_set(-0.0331), v_mul(z2, z2), 1)));
        if (m_any(m_and(pending, m_not(accepted)))) {
            const vreal excess = v_sub(cubic, v_log1p(v_select(valid, y, v_set(0))));
            accepted = m_or(accepted, m_and(valid, v_less(v_scale(excess, 3 * d), v_minus_log(u))));
        }
        pending = m_and(pending, m_not(accepted));
        if (!m_any(pending))
            break;
        exponential = v_minus_log(v_uniform_where(source, pending));
    }
    if (shape < 1) { /* Gamma(a) = Gamma(a + 1) U^(1/a) */
        const vreal boost = v_minus_log(v_uniform_where(source, wanted));
        result = v_mul(result, v_exp(v_scale(boost, -1 / shape)));
    }
    return result;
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

SR_INLINE bool sr_needs_exponential(const sr_law *law)
{
    return law->kind != SR_LAW_CONSTANT && law->kind != SR_LAW_PARETO && law->kind != SR_LAW_TABLE;
}

SR_NOINLINE vreal v_jump_in_general(const sr_law *law, vreal uniform, vreal exponential,
                                    sr_source *source, vmask wanted)
{
    const double *p = law->parameter;
    switch (law->kind) {
    case SR_LAW_GAMMA:
        return v_scale(v_gamma(p[0], exponential, source, wanted), p[1]);
    case SR_LAW_LOGNORMAL:
        return v_exp(v_horner(v_normal(exponential, source, wanted), v_set(p[1]), p[0]));
    case SR_LAW_PARETO: {
        const vreal ratio = v_exp(v_scale(v_log1p(v_scale(uniform, -p[3])), -p[0]));
        return v_min(v_scale(ratio, p[1]), v_set(p[2]));
    }
    case SR_LAW_TAPERED_PARETO: { /* its survival function is a product, so it is a minimum */
        const vreal taper = v_minus_log(v_uniform_where(source, wanted));
        return v_min(v_scale(v_exp(v_scale(exponential, p[0])), p[1]),
                     v_horner(taper, v_set(p[2]), p[1]));
    }
    default: {
        double lanes[SR_LANES];
        v_store(lanes, uniform);
        for (uint32_t bits = m_bits(wanted); bits; bits &= bits - 1)
            lanes[sr_lowest_bit(bits)] = sr_table_quantile(law, lanes[sr_lowest_bit(bits)]);
        return v_load(lanes);
    }
    }
}

/* A jump in each wanted lane. Every event spends one word on its jump, whatever the law, so that
 * all lanes can draw it together: `uniform`, with `exponential` its minus log where
 * sr_needs_exponential. Laws that need more words draw them here.
 */
SR_INLINE vreal v_jump(const sr_law *law, vreal uniform, vreal exponential, sr_source *source,
                       vmask wanted)
{
    if (law->kind == SR_LAW_EXPONENTIAL)
        return v_scale(exponential, law->parameter[0]);
    if (law->kind == SR_LAW_CONSTANT || !m_any(wanted))
        return v_set(law->parameter[0]);
    return v_jump_in_general(law, uniform, exponential, source, wanted);
}
