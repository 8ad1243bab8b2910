"""A user's Cython loop over the C interface, for bench_embedding.py."""

from libc.stdint cimport int32_t, int64_t, uint64_t

from stressrelease cimport capi


def step(model, rng, double t_end, int n_paths):
    """Take every event, one call at a time."""
    cdef const capi.sr_model *dynamics = capi.sr_model_of(model)
    cdef capi.bitgen_t *bitgen = capi.sr_bitgen_of(rng)
    cdef size_t size = capi.sr_process_size(dynamics)
    cdef bytearray memory = bytearray(size)
    cdef capi.sr_process *process = <capi.sr_process *><char *>memory
    cdef capi.sr_event event
    cdef int64_t n_events = 0
    for _ in range(n_paths):
        capi.sr_process_init(process, size, dynamics, NULL)
        while capi.sr_process_step(process, bitgen, t_end, &event) == capi.SR_EVENT:
            n_events += 1
    return n_events


def drain(model, rng, double t_end, int n_paths):
    """Take every event of an ensemble, a buffer at a time."""
    cdef const capi.sr_model *dynamics = capi.sr_model_of(model)
    cdef size_t size = capi.sr_ensemble_size(dynamics)
    cdef bytearray memory = bytearray(size)
    cdef capi.sr_ensemble *ensemble = <capi.sr_ensemble *><char *>memory
    cdef uint64_t key[2]
    cdef int64_t paths[8192]
    cdef double times[8192]
    cdef double jumps[8192]
    cdef int32_t regions[8192]
    cdef int64_t n, n_events = 0
    cdef capi.sr_status status = capi.SR_PAUSED
    capi.sr_draw_key(capi.sr_bitgen_of(rng), key)
    capi.sr_ensemble_init(ensemble, size, dynamics, key, 0, n_paths, t_end, capi.SR_NO_LIMIT, NULL)
    while status == capi.SR_PAUSED:
        status = capi.sr_ensemble_fill(ensemble, 8192, paths, times, jumps, regions, &n)
        n_events += n
    return n_events
