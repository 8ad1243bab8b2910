"""Fluid injection under a traffic-light rule, coupled to a fault.

Each day's pumping raises the fault's stress. An event above a threshold stops the pumps for a time.
Build it here with `python setup.py build_ext --inplace`.
"""

from cpython.mem cimport PyMem_Free, PyMem_Malloc

from stressrelease.capi cimport (
    SR_EVENT, SR_EXTERNAL, SR_OK, bitgen_t, sr_bitgen_of, sr_event, sr_message, sr_model,
    sr_model_of, sr_n_regions, sr_process, sr_process_count, sr_process_init, sr_process_shock,
    sr_process_size, sr_process_step, sr_status,
)

import numpy as np


ctypedef struct Plan:
    int n_days
    double loading  # the rise in log-intensity from a day's pumping
    double threshold, pause


cdef sr_status operate(sr_process *fault, bitgen_t *rng, Plan plan) noexcept nogil:
    cdef double resume = 0, drop = -plan.loading
    cdef sr_event event
    cdef sr_status status = SR_OK
    cdef int day
    for day in range(plan.n_days):
        if day >= resume and drop:
            status = sr_process_shock(fault, &drop)
        while status >= 0:
            status = sr_process_step(fault, rng, day + 1, &event)
            if status != SR_EVENT:
                break
            if event.region != SR_EXTERNAL and event.jump > plan.threshold:
                resume = event.time + plan.pause
        if status < 0:
            break
    return status


def count_events(
    model, rng, Py_ssize_t n_paths, int n_days, double loading, double threshold=1, double pause=10
):
    """The number of self events in each of `n_paths` campaigns."""
    cdef const sr_model *dynamics = sr_model_of(model)
    cdef bitgen_t *bitgen = sr_bitgen_of(rng)
    if sr_n_regions(dynamics) != 1:
        raise ValueError("the model must have one region")
    counts = np.empty(n_paths, np.longlong)
    cdef long long[::1] count = counts
    cdef Plan plan = Plan(n_days, loading, threshold, pause)
    cdef sr_status status = SR_OK
    cdef Py_ssize_t path

    cdef size_t size = sr_process_size(dynamics)
    cdef sr_process *fault = <sr_process *>PyMem_Malloc(size)
    if not fault:
        raise MemoryError
    try:
        with rng.bit_generator.lock, nogil:
            for path in range(n_paths):
                status = sr_process_init(fault, size, dynamics, NULL)
                if status == SR_OK:
                    status = operate(fault, bitgen, plan)
                if status < 0:
                    break
                count[path] = sr_process_count(fault, 0)
    finally:
        PyMem_Free(fault)
    if status < 0:
        raise ValueError(sr_message(status).decode())
    return counts
