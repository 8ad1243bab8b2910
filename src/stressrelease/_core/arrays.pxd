# Checked pointers into NumPy arrays. Typed memoryviews would add microseconds to every short call.

from cpython.buffer cimport (
    PyBUF_C_CONTIGUOUS, PyBUF_WRITABLE, PyBuffer_Release, PyObject_GetBuffer,
)


cdef inline void *address(
    object array, Py_ssize_t length, Py_ssize_t itemsize, bint writable=False
) except? NULL:
    """The data of a contiguous array of this size, or NULL for None. Keep the array alive."""
    cdef Py_buffer view
    if array is None:
        return NULL
    PyObject_GetBuffer(array, &view, PyBUF_C_CONTIGUOUS | (PyBUF_WRITABLE if writable else 0))
    cdef void *data = view.buf
    cdef bint fits = view.itemsize == itemsize and view.len == length * itemsize
    PyBuffer_Release(&view)
    if not fits:
        raise ValueError(f"expected an array of {length} items of {itemsize} bytes")
    return data
