# The C interface of stressrelease, for Cython. include/stressrelease.h documents each function,
# under its name without the prefix. Compile with stressrelease.get_include() and
# numpy.get_include() on the include path.

from libc.stdint cimport int32_t, int64_t, uint32_t, uint64_t


cdef extern from "stressrelease.h" nogil:
    # Declared here because `cimport numpy.random` ties a build to one release of NumPy.
    ctypedef struct bitgen_t:
        void *state
        uint64_t (*next_uint64)(void *state) noexcept nogil
        uint32_t (*next_uint32)(void *state) noexcept nogil
        double (*next_double)(void *state) noexcept nogil
        uint64_t (*next_raw)(void *state) noexcept nogil

    enum:
        SR_API_VERSION
        SR_EXTERNAL
        SR_NO_LIMIT

    ctypedef int sr_status
    enum:
        SR_OK
        SR_EVENT
        SR_PAUSED
        SR_NULL_ARGUMENT
        SR_BAD_MEMORY
        SR_BAD_TIME
        SR_BAD_COUNT
        SR_BAD_VALUE
        SR_NO_EVENT
        SR_EXPLODED

    ctypedef struct sr_model
    ctypedef struct sr_process
    ctypedef struct sr_ensemble

    ctypedef struct sr_event:
        double time
        double jump
        int32_t region


cdef const sr_model *sr_model_of(object model) except NULL
cdef bitgen_t *sr_bitgen_of(object generator) except NULL

cdef const char *sr_message(sr_status status) noexcept nogil
cdef int32_t sr_n_regions(const sr_model *model) noexcept nogil

cdef size_t sr_process_size(const sr_model *model) noexcept nogil
cdef sr_status sr_process_init(
    sr_process *process, size_t size, const sr_model *model, const double *log_lambda0
) noexcept nogil
cdef sr_status sr_process_step(
    sr_process *process, bitgen_t *rng, double until, sr_event *event
) noexcept nogil
cdef sr_status sr_process_advance(
    sr_process *process, bitgen_t *rng, double t, int64_t max_events
) noexcept nogil
cdef sr_status sr_process_fill(
    sr_process *process, bitgen_t *rng, double t, int64_t capacity,
    double *times, double *jumps, int32_t *regions, int64_t *n_stored,
) noexcept nogil
cdef sr_status sr_process_shock(sr_process *process, const double *jumps) noexcept nogil
cdef double sr_process_time(const sr_process *process) noexcept nogil
cdef double sr_process_log_intensity(const sr_process *process, int32_t region) noexcept nogil
cdef int64_t sr_process_count(const sr_process *process, int32_t region) noexcept nogil

cdef sr_status sr_draw_key(bitgen_t *rng, uint64_t *key) noexcept nogil
cdef size_t sr_ensemble_size(const sr_model *model) noexcept nogil
cdef sr_status sr_ensemble_init(
    sr_ensemble *ensemble, size_t size, const sr_model *model, const uint64_t *key,
    int64_t first_path, int64_t n_paths, double t_end, int64_t n_events, const double *log_lambda0,
) noexcept nogil
cdef sr_status sr_ensemble_fill(
    sr_ensemble *ensemble, int64_t capacity,
    int64_t *paths, double *times, double *jumps, int32_t *regions, int64_t *n_stored,
) noexcept nogil
cdef int64_t sr_ensemble_failure(const sr_ensemble *ensemble, sr_event *event) noexcept nogil
