/* One SFC64 stream per lane: the source of words for variates.h in the vector kernels. */

typedef struct {
    uint64_t a[SR_LANES], b[SR_LANES], c[SR_LANES], counter[SR_LANES];
} sr_source;

SR_INLINE vword v_advance(sr_source *s, vmask wanted, bool everywhere)
{
    const vword a = w_load(s->a), b = w_load(s->b), c = w_load(s->c), counter = w_load(s->counter);
    const vword word = w_add(w_add(a, b), counter);
    const vword next_a = w_xor(b, w_shr11(b));
    const vword next_b = w_add(c, w_shl3(c));
    const vword next_c = w_add(w_rotl24(c), word);
    const vword next_counter = w_add(counter, w_set(1));
    w_store(s->a, everywhere ? next_a : w_select(wanted, next_a, a));
    w_store(s->b, everywhere ? next_b : w_select(wanted, next_b, b));
    w_store(s->c, everywhere ? next_c : w_select(wanted, next_c, c));
    w_store(s->counter, everywhere ? next_counter : w_select(wanted, next_counter, counter));
    return word;
}

SR_INLINE vword v_next_word(sr_source *s) { return v_advance(s, m_all(), true); }

/* The streams of the other lanes stay where they are. */
SR_INLINE vword v_next_word_where(sr_source *s, vmask wanted) { return v_advance(s, wanted, false); }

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
