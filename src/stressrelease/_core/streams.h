/* One SFC64 stream per lane: the source of words for ziggurat.h in the vector kernels. */

typedef struct {
    uint64_t a[SR_LANES], b[SR_LANES], c[SR_LANES], counter[SR_LANES];
} sr_source;

/* Draw n words in every lane. If `wanted` is not NULL, the other lanes' streams do not move. */
SR_INLINE void sr_draw_words(sr_source *s, int n, uint64_t words[][SR_LANES], const vmask *wanted)
{
    /* A register at a time, so that the state stays in registers from one word to the next. */
    SR_ROLLED
    for (int k = 0; k < SR_UNROLL; k++) {
        uint64_t *const home[4] = {s->a + k * HW_WIDTH, s->b + k * HW_WIDTH, s->c + k * HW_WIDTH,
                                   s->counter + k * HW_WIDTH};
        hw_word a = hw_word_load(home[0]), b = hw_word_load(home[1]), c = hw_word_load(home[2]);
        hw_word counter = hw_word_load(home[3]);
        for (int j = 0; j < n; j++) {
            const hw_word word = hw_word_add(hw_word_add(a, counter), b);
            a = hw_word_xor(b, hw_word_shr(b, 11));
            b = hw_word_add(c, hw_word_shl(c, 3));
            c = hw_word_add(hw_word_rotl24(c), word);
            counter = hw_word_add(counter, hw_word_set(1));
            hw_word_store(words[j] + k * HW_WIDTH, word);
        }
        const hw_word next[4] = {a, b, c, counter};
        for (int i = 0; i < 4; i++) {
            hw_real kept = hw_as_real(next[i]);
            if (wanted)
                kept = hw_select(wanted->part[k], kept, hw_as_real(hw_word_load(home[i])));
            hw_word_store(home[i], hw_as_word(kept));
        }
    }
    SR_END_PHASE();
}

SR_INLINE void sr_source_put(sr_source *s, int lane, sr_sfc64 stream)
{
    s->a[lane] = stream.a;
    s->b[lane] = stream.b;
    s->c[lane] = stream.c;
    s->counter[lane] = stream.counter;
}

SR_INLINE sr_sfc64 sr_source_get(const sr_source *s, int lane)
{
    const sr_sfc64 stream = {s->a[lane], s->b[lane], s->c[lane], s->counter[lane]};
    return stream;
}

SR_INLINE uint64_t sr_draw_word(sr_source *s, int lane)
{
    sr_sfc64 stream = sr_source_get(s, lane);
    const uint64_t word = sr_sfc64_next(&stream);
    sr_source_put(s, lane, stream);
    return word;
}
