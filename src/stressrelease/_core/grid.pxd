from libc.stdint cimport int64_t

from stressrelease._core.batch cimport SR_MAX_SLOTS, sr_batch_status, sr_dynamics, sr_segment

# The state of every path at fixed times. λ is left-continuous and the counts right-continuous.
ctypedef struct Grid:
    const sr_dynamics *model
    Py_ssize_t n_times
    const double *times  # ascending
    const int64_t *column  # where each time goes in a row of the results
    # The results, of shape (paths, n_times, regions). The last two may be NULL.
    double *log_intensity
    int64_t *count
    int64_t *external_count  # with no region axis
    double *compensator  # only when replaying
    Py_ssize_t cursor[SR_MAX_SLOTS]  # the first time whose counts may still change
    double *workspace  # only when replaying: 3 * regions + 3 values for each slot


cdef sr_batch_status record(void *grid, const sr_segment *segment) noexcept nogil
