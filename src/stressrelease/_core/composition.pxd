# The composition method: the paper's Algorithm 1, carrying the post-jump log-intensity.

from stressrelease._core.batch cimport (
    SR_FOR_HAZARD, SR_FOR_JUMP, SR_FOR_SHOCK, SR_SHOCK, bitgen_t, sr_dynamics,
)
from stressrelease._core.sampler cimport Event, Search, draw_event, draw_jump, self_wait


cdef inline bint composition(Search *search, bitgen_t *rng, Event *event) noexcept nogil:
    cdef const sr_dynamics *model = search.model
    cdef double drawn[3]
    draw_event(rng, model.rho > 0, 1, drawn)

    # Equation (4.2): the two waits. The shorter one happens.
    cdef double shock_wait = drawn[SR_FOR_SHOCK] * model.inverse_rho
    cdef double wait = self_wait(model.region, search.level[0], drawn[SR_FOR_HAZARD], shock_wait)
    if wait < shock_wait:
        event[0] = Event(wait, draw_jump(&model.region.jump, drawn[SR_FOR_JUMP], rng), 0)
    else:
        event[0] = Event(shock_wait, draw_jump(&model.shock, drawn[SR_FOR_JUMP], rng), SR_SHOCK)
    return True
