/* Defines the kernel SR_KERNEL, named SR_KERNEL_NAME, on the simd/ header included before it. */
#if SR_LANES > 1
#include "../lanes.h"

static sr_batch_status sr_run(sr_batch *batch, int64_t budget)
{
    if (batch->n_paths - batch->n_finished > SR_FEW_PATHS) {
        const sr_batch_status status = sr_run_lanes(batch, 0, budget);
        if (status != SR_BATCH_DONE)
            return status;
    }
    for (int slot = 0; slot < SR_LANES && batch->n_finished < batch->n_paths; slot++) {
        const sr_batch_status status = sr_run_alone(batch, slot, budget / 8);
        if (status != SR_BATCH_DONE)
            return status;
    }
    return SR_BATCH_DONE;
}
#else
#include "../elementary.h"
#define sr_run NULL
#endif

#include "../leaf.h"

static void sr_evaluate(sr_function function, double *x, ptrdiff_t n)
{
    for (; n > 0; x += SR_LANES, n -= SR_LANES) {
        double lanes[SR_LANES] = {0};
        const size_t size = sizeof(double) * (size_t)(n < SR_LANES ? n : SR_LANES);
        memcpy(lanes, x, size);
        const vreal v = v_load(lanes);
        v_store(lanes, function == SR_LOG1P ? v_log1p(v) : v_exp(v));
        memcpy(x, lanes, size);
    }
}

const sr_kernel SR_KERNEL = {SR_KERNEL_NAME, SR_LANES, sr_run, sr_summarise_leaf, sr_evaluate};
