/* Uniform, exponential and normal variates, the last two by Marsaglia and Tsang's ziggurat (2000).
 *
 * A word's low bits pick one of SR_LAYERS boxes of equal area that cover the density, and its top
 * 52 bits a position along the box. More than 99% of positions lie under the next box up, and are
 * the variate. The lanes that miss are settled one at a time with further words.
 *
 * Define sr_source, sr_draw_words and sr_draw_word first.
 */
#include "ziggurat_tables.h"

#define SR_SIGN_BIT 11

/* An odd multiple of 2^-53, so never 0 or 1. */
SR_INLINE hw_real hw_uniform(const uint64_t *words)
{
    const hw_word fraction = hw_word_shr(hw_word_load(words), 12);
    return hw_add(hw_as_real(hw_word_or(fraction, hw_as_word(hw_set(1.0)))), hw_set(0x1p-53 - 1));
}

SR_INLINE double sr_uniform(uint64_t word) { return (double)(int64_t)(word >> 11 | 1) * 0x1p-53; }

/* Store the position that each word picks. Returns the lanes that missed. */
SR_INLINE uint32_t sr_pick_positions(const double *width, const uint64_t *words, double *position)
{
    uint32_t missed = 0;
    for (int lane = 0; lane < SR_LANES; lane += HW_WIDTH) {
        hw_real outer, inner;
        hw_load_pairs(width, words + lane, SR_LAYERS - 1, &outer, &inner);
        const hw_real x = hw_mul(hw_uniform(words + lane), outer);
        hw_store(position + lane, x);
        missed |= (uint32_t)hw_mask_bits(hw_less(inner, x)) << lane;
    }
    return missed;
}

/* Whether a random height within the layer is under the density. */
SR_INLINE bool sr_is_under(const double *floors, double log_density, uint64_t word)
{
    return floors[0] + sr_uniform(word) * (floors[1] - floors[0]) < exp(log_density);
}

SR_NOINLINE double sr_settle_exponential(uint64_t word, sr_source *source, int lane)
{
    for (double skipped = 0;; word = sr_draw_word(source, lane)) {
        const uint64_t layer = word & (SR_LAYERS - 1);
        const double x = sr_uniform(word) * sr_exponential_width[layer];
        if (x <= sr_exponential_width[layer + 1])
            return skipped + x;
        if (layer == 0) /* the tail is the whole law again */
            skipped += sr_exponential_width[1];
        else if (sr_is_under(sr_exponential_floor + layer, -x, sr_draw_word(source, lane)))
            return skipped + x;
    }
}

SR_NOINLINE double sr_settle_half_normal(uint64_t word, sr_source *source, int lane)
{
    for (;; word = sr_draw_word(source, lane)) {
        const uint64_t layer = word & (SR_LAYERS - 1);
        const double x = sr_uniform(word) * sr_normal_width[layer];
        if (x <= sr_normal_width[layer + 1])
            return x;
        if (layer == 0)
            break;
        if (sr_is_under(sr_normal_floor + layer, -x * x / 2, sr_draw_word(source, lane)))
            return x;
    }
    for (const double tail = sr_normal_width[1];;) { /* Marsaglia (1964) */
        const double beyond = sr_settle_exponential(sr_draw_word(source, lane), source, lane) / tail;
        if (beyond * beyond < 2 * sr_settle_exponential(sr_draw_word(source, lane), source, lane))
            return tail + beyond;
    }
}

#define SR_MOST_AT_ONCE 3

/* n Exp(1) variates in each lane, or each wanted one. All n words come before any miss is settled. */
SR_INLINE void sr_draw_exponentials(sr_source *source, int n, double out[][SR_LANES],
                                    const vmask *wanted)
{
    SR_ALIGNED uint64_t words[SR_MOST_AT_ONCE][SR_LANES];
    uint32_t missed[SR_MOST_AT_ONCE] = {0}, any_missed = 0;
    sr_draw_words(source, n, words, wanted);
    SR_UNROLLED
    for (int j = 0; j < n; j++) {
        missed[j] = sr_pick_positions(sr_exponential_width, words[j], out[j]);
        any_missed |= missed[j] &= wanted ? m_bits(*wanted) : UINT32_MAX;
    }
    /* One flat loop, as nested ones would add mispredicted branches to every miss. */
    for (; SR_UNLIKELY(any_missed); any_missed = missed[0] | missed[1] | missed[2]) {
        const int j = !missed[0] + !(missed[0] | missed[1]), lane = sr_lowest_bit(missed[j]);
        missed[j] &= missed[j] - 1;
        out[j][lane] = sr_settle_exponential(words[j][lane], source, lane);
    }
    SR_END_PHASE();
}

/* The variates of one event of the composition method: see SR_FOR_SHOCK. */
SR_INLINE void sr_draw_event(sr_source *source, bool shocks, int n_regions, double out[][SR_LANES])
{
    int row = shocks ? SR_FOR_SHOCK : SR_FOR_JUMP;
    const int end = SR_FOR_HAZARD + n_regions;
    for (; row + 3 <= end; row += 3)
        sr_draw_exponentials(source, 3, out + row, NULL);
    if (row + 2 == end)
        sr_draw_exponentials(source, 2, out + row, NULL);
    else if (row + 1 == end)
        sr_draw_exponentials(source, 1, out + row, NULL);
}

SR_INLINE vreal v_exponential(sr_source *source, vmask wanted)
{
    SR_ALIGNED double out[1][SR_LANES];
    sr_draw_exponentials(source, 1, out, &wanted);
    return v_load(out[0]);
}

SR_INLINE vreal v_uniform(sr_source *source, vmask wanted)
{
    SR_ALIGNED uint64_t words[1][SR_LANES];
    vreal uniform;
    sr_draw_words(source, 1, words, &wanted);
    SR_EACH(uniform.part[k] = hw_uniform(words[0] + k * HW_WIDTH))
    return uniform;
}

SR_INLINE vreal v_normal(sr_source *source, vmask wanted)
{
    SR_ALIGNED uint64_t words[1][SR_LANES];
    SR_ALIGNED double size[SR_LANES];
    sr_draw_words(source, 1, words, &wanted);
    uint32_t missed = sr_pick_positions(sr_normal_width, words[0], size) & m_bits(wanted);
    for (; SR_UNLIKELY(missed); missed &= missed - 1) {
        const int lane = sr_lowest_bit(missed);
        size[lane] = sr_settle_half_normal(words[0][lane], source, lane);
    }
    const vword sign = w_shl52(w_and(w_load(words[0]), w_set(1 << SR_SIGN_BIT)));
    return v_from_bits(w_or(w_from_bits(v_load(size)), sign));
}
