"""Runs driver.c's jobs as real AVX-512 machine code, on the Bochs emulator's bare processor.

    python bochs.py PROGRAM KERNEL INPUT OUTPUT

PROGRAM is linked statically with musl, whose maths and string functions need no start-up.
"""

import ctypes
import mmap
import struct
import subprocess
import sys
from pathlib import Path

import bochscpu
import bochscpu.cpu
import bochscpu.memory

MEGABYTE = 1 << 20
# The program is linked at 4 MB, and every address maps to itself.
TABLES, HALT, TAPE, STACK = 0x1000, 0x5000, 0x6000, 2 * MEGABYTE
INPUT, OUTPUT, SIZE = 16 * MEGABYTE, 32 * MEGABYTE, 48 * MEGABYTE


def load(program):
    memory, image = mmap.mmap(-1, SIZE), program.read_bytes()
    (first,), (size, count) = (
        struct.unpack_from("<Q", image, 32),
        struct.unpack_from("<HH", image, 54),
    )
    for header in range(first, first + size * count, size):
        kind, _, offset, address, _, length = struct.unpack_from("<IIQQQQ", image, header)
        if kind == 1:  # PT_LOAD
            memory[address : address + length] = image[offset : offset + length]
    present, huge = 0x03, 0x80
    struct.pack_into("<Q", memory, TABLES, TABLES + 0x1000 | present)
    struct.pack_into("<Q", memory, TABLES + 0x1000, TABLES + 0x2000 | present)
    for i, address in enumerate(range(0, SIZE, 2 * MEGABYTE)):
        struct.pack_into("<Q", memory, TABLES + 0x2000 + 8 * i, address | present | huge)
    memory[HALT : HALT + 2] = b"\x0f\x0b"  # ud2, whose exception ends the emulation
    base = ctypes.addressof(ctypes.c_char.from_buffer(memory))
    for address in range(0, SIZE, 0x1000):
        bochscpu.memory.page_insert(address, base + address)
    return memory


def segment(selector, attributes):
    result = bochscpu.Segment()
    result.present, result.selector, result.attr = True, selector, attributes
    result.base, result.limit = 0, 0xFFFFFFFF
    return result


def call(memory, function, argument, saved_state=0xE7):
    """Call a C function. `saved_state` is XCR0: the registers that the system claims to save."""
    state = bochscpu.State()
    bochscpu.cpu.set_long_mode(state)
    state.cr3, state.cr4 = TABLES, state.cr4 | 1 << 9 | 1 << 10 | 1 << 18  # SSE and XSAVE are on
    state.xcr0, state.mxcsr, state.mxcsr_mask = saved_state, 0x1F80, 0xFFFF
    state.cs = segment(0x08, 0x209B)
    state.ds = state.es = state.ss = state.fs = state.gs = segment(0x10, 0xC093)
    state.rip, state.rdi, state.rsp, state.rflags = function, argument, STACK - 8, 2
    struct.pack_into("<Q", memory, STACK - 8, HALT)
    session, hook, stops = bochscpu.Session(), bochscpu.Hook(), []

    def stop(session, _cpu, vector, _code):
        stops.append((session.cpu.rip, vector, session.cpu.rax))
        session.stop()

    hook.exception, session.cpu.state = stop, state
    session.run([hook])
    address, vector, result = stops[0]
    if not HALT <= address <= HALT + 2:
        sys.exit(f"exception {vector} at {address:#x}")
    return result


def main(program, kernel, input_file, output_file):
    listing = subprocess.check_output(["nm", "--defined-only", program], text=True)
    symbols = {line.split()[2]: int(line.split()[0], 16) for line in listing.splitlines()}
    memory, kernel = load(Path(program)), symbols[f"sr_kernel_{kernel}"]
    accepted = [call(memory, symbols["sr_kernel_can_run"], kernel, xcr0) & 1 for xcr0 in (0xE7, 7)]
    if accepted != [1, 0]:
        sys.exit("the dispatch must accept AVX-512 exactly when the system saves its registers")
    jobs = Path(input_file).read_bytes()
    memory[INPUT : INPUT + len(jobs)] = jobs
    struct.pack_into("<QQQ", memory, TAPE, kernel, INPUT, OUTPUT)
    call(memory, symbols["run_jobs"], TAPE)
    Path(output_file).write_bytes(memory[OUTPUT : struct.unpack_from("<Q", memory, TAPE + 16)[0]])


if __name__ == "__main__":
    main(*sys.argv[1:])
