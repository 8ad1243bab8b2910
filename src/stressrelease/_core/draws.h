/* The variates and the wait at a width of one lane, on a NumPy bitgen_t, for the Cython cores. */
#ifndef SR_DRAWS_H
#define SR_DRAWS_H

#include "numpy/random/bitgen.h"

#include "batch.h"
#include "simd/scalar.h"

typedef bitgen_t sr_source;

/* next_raw has only 32 bits on some generators, and next_double can be zero. */
SR_INLINE uint64_t sr_draw_word(sr_source *source, int lane)
{
    (void)lane;
    return source->next_uint64(source->state);
}

SR_INLINE void sr_draw_words(sr_source *source, int n, uint64_t words[][1], const vmask *wanted)
{
    (void)wanted; /* a lone lane is never asked to stand still */
    for (int j = 0; j < n; j++)
        words[j][0] = sr_draw_word(source, 0);
}

#include "elementary.h"
#include "ziggurat.h"

#include "variates.h"
#include "wait.h"

SR_INLINE double draw_uniform(bitgen_t *rng) { return sr_uniform(sr_draw_word(rng, 0)); }

SR_INLINE double draw_exponential(bitgen_t *rng)
{
    const vmask lane = {{1}};
    return v_exponential(rng, lane).part[0];
}

SR_INLINE void draw_event(bitgen_t *rng, bool shocks, int n_regions, double *out)
{
    out[SR_FOR_SHOCK] = 1;
    sr_draw_event(rng, shocks, n_regions, (double(*)[1])out);
}

SR_INLINE double draw_jump(const sr_law *law, double exponential, bitgen_t *rng)
{
    const vmask lane = {{1}};
    double jump = 0;
    if (sr_is_affine(law))
        return v_affine_jump(law, v_set(exponential), 1).part[0];
    sr_draw_jumps(law, 1, &exponential, rng, &lane, &jump);
    return jump;
}

SR_INLINE double self_wait(const sr_region *region, double log_intensity, double hazard, double rival)
{
    return v_self_wait(region, &log_intensity, &hazard, v_set(rival), true).part[0];
}

#endif
