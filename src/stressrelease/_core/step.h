/* One event of the composition method (the paper's Algorithm 1) in every lane.
 *
 * Lanes read their state from one row of a tile and write the next, so a column of the tile is a
 * stretch of one path. Include streams.h, variates.h and wait.h first.
 */
#define SR_ROWS (SR_LANES == 1 ? 256 : SR_LANES <= 12 ? 64 : 32)

typedef struct {
    SR_ALIGNED double time[SR_ROWS + 1][SR_LANES];
    double jump[SR_ROWS + 1][SR_LANES];
    double count[SR_ROWS + 1][SR_LANES];
    double mark[SR_ROWS + 1][SR_LANES]; /* the log-intensity, or in a linked model the region */
    double level[SR_MAX_LANE_REGIONS][SR_LANES], stalled[SR_LANES]; /* for linked models */
    sr_source source;
    int first_row[SR_LANES]; /* the lane's first row that the sink has not seen */
} sr_tile;

SR_INLINE vreal v_shock_wait(const sr_dynamics *model, sr_source *source)
{
    if (model->rho > 0)
        return v_scale(v_minus_log(v_uniform(source)), model->inverse_rho);
    return v_set(INFINITY);
}

/* Write the columns that all models have. Returns the lanes whose path has ended. */
SR_INLINE vmask v_record(const sr_batch *batch, sr_tile *tile, int row, vreal time, vreal jump,
                         vmask is_self)
{
    const vreal count = v_add(v_load(tile->count[row - 1]), v_select(is_self, v_set(1), v_set(0)));
    v_store(tile->time[row], time);
    v_store(tile->jump[row], v_select(is_self, jump, v_neg(jump)));
    v_store(tile->count[row], count);
    return m_or(v_less(v_set(batch->t_end), time), v_less(v_set(batch->n_events - 0.5), count));
}

SR_INLINE vmask v_step(const sr_batch *batch, sr_tile *tile, int row)
{
    const sr_dynamics *model = batch->model;
    const sr_region *region = model->region;
    sr_source *source = &tile->source;
    const vreal before = v_load(tile->time[row - 1]), log_intensity = v_load(tile->mark[row - 1]);

    const vreal hazard = v_minus_log(v_uniform(source));
    const vreal shock_wait = v_shock_wait(model, source);
    const vreal self_wait = v_self_wait(region, log_intensity, hazard, shock_wait, false);
    const vmask is_self = v_less(self_wait, shock_wait);
    const vreal time = v_add(before, v_min(self_wait, shock_wait));

    const vreal uniform = v_uniform(source);
    const bool with_log = sr_needs_exponential(&region->jump) || sr_needs_exponential(&model->shock);
    const vreal exponential = with_log ? v_minus_log(uniform) : uniform;
    const vreal self_jump = v_jump(&region->jump, uniform, exponential, source, is_self);
    const vreal shock = v_jump(&model->shock, uniform, exponential, source, m_not(is_self));
    const vreal jump = v_select(is_self, self_jump, shock);

    /* Built from the rounded times, so that replaying the stored events gives these very bits. */
    const vreal rise = v_scale(v_sub(time, before), region->beta);
    v_store(tile->mark[row], v_sub(v_add(log_intensity, rise), jump));
    return v_record(batch, tile, row, time, jump, is_self);
}

/* Every region draws a wait, and the shortest wins. Lanes that have long stalled return too. */
SR_INLINE vmask v_linked_step(const sr_batch *batch, sr_tile *tile, int row)
{
    const sr_dynamics *model = batch->model;
    const int n_regions = model->n_regions;
    sr_source *source = &tile->source;
    const vreal before = v_load(tile->time[row - 1]);

    vmask overtook[SR_MAX_LANE_REGIONS];
    vreal wait = v_shock_wait(model, source), winner = v_set(SR_SHOCK);
    for (int i = 0; i < n_regions; i++) {
        const vreal hazard = v_minus_log(v_uniform(source));
        const vreal own = v_self_wait(&model->region[i], v_load(tile->level[i]), hazard, wait, true);
        overtook[i] = v_less(own, wait);
        wait = v_select(overtook[i], own, wait);
        winner = v_select(overtook[i], v_set(i), winner);
    }
    const vmask is_self = v_less(v_set(SR_SHOCK), winner);
    const vreal time = v_add(before, wait), elapsed = v_sub(time, before);

    const vreal uniform = v_uniform(source), exponential = v_minus_log(uniform);
    vreal jump = v_jump(&model->shock, uniform, exponential, source, m_not(is_self));
    for (int i = 0; i < (model->one_law ? 1 : n_regions); i++) {
        const vmask won = model->one_law ? is_self : v_less(v_abs(v_offset(winner, -i)), v_set(0.5));
        jump = v_select(won, v_jump(&model->region[i].jump, uniform, exponential, source, won), jump);
    }
    jump = v_min(jump, v_set(SR_LARGEST_LINKED_JUMP));

    for (int i = 0; i < n_regions; i++) {
        vreal transfer = v_set(model->transfer[SR_SHOCK * n_regions + i]);
        for (int j = 0; j < n_regions; j++)
            transfer = v_select(overtook[j], v_set(model->transfer[j * n_regions + i]), transfer);
        const vreal risen = v_add(v_load(tile->level[i]), v_scale(elapsed, model->region[i].beta));
        v_store(tile->level[i], v_sub(risen, v_mul(transfer, jump)));
    }
    const vmask moved = v_less(v_set(SR_SMALLEST_WAIT), elapsed);
    const vreal stalled = v_select(moved, v_set(0), v_offset(v_load(tile->stalled), 1));
    v_store(tile->stalled, stalled);
    v_store(tile->mark[row], winner);
    return m_or(v_record(batch, tile, row, time, jump, is_self),
                v_less(v_set(SR_STALL_EVENTS - 0.5), stalled));
}
