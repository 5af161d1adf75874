"""Compiles for an A100 that is not there, and reads the program."""

import re
import tempfile
from pathlib import Path
from typing import NamedTuple

import jax
import numpy as np
from jax.experimental import topologies

HARDWARE = {
    "core_count": 108,
    "fpus_per_core": 64,
    "clock_rate_ghz": 1.41,
    "device_memory_size": 85_100_068_864,
    "memory_bandwidth": 2_039_040_000_000,
    "l2_cache_size": 40 * 2**20,
    "threads_per_warp": 32,
    "threads_per_block_limit": 1024,
    "threads_per_core_limit": 2048,
    "block_dim_limit_x": 2**31 - 1,
    "block_dim_limit_y": 2**16 - 1,
    "block_dim_limit_z": 2**16 - 1,
    "shared_memory_per_block": 48 * 2**10,
    "shared_memory_per_block_optin": 163 * 2**10,
    "shared_memory_per_core": 164 * 2**10,
    "registers_per_core_limit": 2**16,
    "registers_per_block_limit": 2**16,
}
if jax.__version_info__ >= (0, 12):
    HARDWARE |= {"thread_dim_limit_x": 1024, "thread_dim_limit_y": 1024, "thread_dim_limit_z": 64}
FREE = {"parameter", "constant", "tuple", "get-tuple-element", "bitcast"}  # they launch nothing
INSTRUCTION = re.compile(r"\s+(?:ROOT )?%(\S+) = (.*?) ([a-z][\w-]*)\(")


class Instruction(NamedTuple):
    name: str
    entries: int  # of its largest result
    operation: str
    text: str

    @property
    def body(self):
        return re.search(r"body=%([\w.-]+)", self.text)[1]


class Program:
    def __init__(self, function, *arguments, donated=()):
        with tempfile.TemporaryDirectory() as dump:
            options = {"xla_dump_to": dump, "xla_dump_emitter_re": "llvm|ptx"}
            traced = jax.jit(function, donate_argnums=donated).trace(*on_the_card(arguments))
            compiled = traced.lower().compile(options)
            self.ptx = "".join(path.read_text() for path in Path(dump).glob("*.ptx"))
        self.peak_bytes = compiled.memory_analysis().peak_memory_in_bytes
        self.computations = {}
        for line in compiled.as_text().splitlines():
            if header := re.match(r"(ENTRY )?%(\S+) \(", line):
                self.computations["entry" if header[1] else header[2]] = instructions = []
            elif found := INSTRUCTION.match(line):
                shapes = re.findall(r"\[([\d,]+)\]", found[2])
                entries = max((np.prod(list(map(int, s.split(",")))) for s in shapes), default=1)
                instructions.append(Instruction(found[1], entries, found[3], line))

    def loops(self, within="entry", depth=0):
        """Pairs of a depth and a `while`."""
        for each in self.computations[within]:
            if each.operation == "while":
                yield depth, each
                yield from self.loops(each.body, depth + 1)

    def kernels(self, loop):
        return [each for each in self.computations[loop.body] if each.operation not in FREE]

    def rewritten(self, loop, entries):
        """The kernels that write so large an array whole, and not a part of it in place."""

        def is_in_place(kernel):
            called = re.search(r"calls=%([\w.-]+)", kernel.text)
            parts = self.computations[called[1]] if called else [kernel]
            return any(
                part.operation in ("scatter", "dynamic-update-slice", "while")
                and part.entries >= entries
                for part in parts
            )

        large = (kernel for kernel in self.kernels(loop) if kernel.entries >= entries)
        return [kernel.name for kernel in large if not is_in_place(kernel)]

    def swapping(self, loop):
        """The kernels with a compare-and-swap."""
        code = dict(text.split("(", 1) for text in self.ptx.split(".entry ")[1:])
        names = {kernel.name.replace(".", "_") for kernel in self.kernels(loop)} & set(code)
        assert names
        return [name for name in names if re.search(r"atom[\w.]*\.cas", code[name])]


def trips(loop):
    known = re.search(r'"known_trip_count":\{"n":"(\d+)"', loop.text)
    return known and int(known[1])


def on_the_card(arguments):
    facts = " ".join(f"{name}: {value}" for name, value in HARDWARE.items())
    target = 'platform_name: "CUDA" device_description_str: "NVIDIA A100-SXM4-80GB" '
    target += f"gpu_device_info {{ cuda_compute_capability {{ major: 8 }} {facts} }}"
    cards = topologies.get_topology_desc(platform="cuda", target_config=target, topology="1x1x1")
    whole = jax.NamedSharding(jax.sharding.Mesh(cards.devices, "card"), jax.P())
    return jax.tree.map(
        lambda leaf: jax.ShapeDtypeStruct(leaf.shape, leaf.dtype, sharding=whole), arguments
    )
