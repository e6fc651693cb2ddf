"""Counts what a program that XLA has compiled for a GPU does, from the text that XLA dumps.

A kernel is taken to read each of its operands once, and to write each result once. Where it takes
only a slice of one, the slice counts. Nothing is taken off for the card's cache.
"""

import math
import re
from collections import Counter
from dataclasses import astuple, dataclass
from typing import NamedTuple

GUESSED_TRIPS = 3  # of a loop whose length is known only when it runs
FEWEST_BLOCKS = 8  # a kernel with fewer that sums nothing reads only a few values

ARRAY = re.compile(r"\b(?:[fsu](\d+)|pred)\[([\d,]*)\]")
INSTRUCTION = re.compile(r"\s+(?:ROOT )?%(\S+) = (.+?) ([a-z][a-z-]*)\(([^)]*)\)(.*)")
LAUNCH = re.compile(r"annotation=(\S+), launch dimensions=blocks: \{(\d+), (\d+), (\d+)\}")


@dataclass(frozen=True)
class Traffic:
    """`inner_waits` are those of the waits for the host that lie inside a loop."""

    bytes: int = 0
    launches: int = 0
    waits: int = 0
    inner_waits: int = 0

    def __add__(self, other):
        return Traffic(*map(sum, zip(astuple(self), astuple(other), strict=True)))

    def repeated(self, trips):
        """The traffic of a loop with this body."""
        waits = trips * self.waits
        return Traffic(trips * self.bytes, trips * self.launches, waits, inner_waits=waits)


class Instruction(NamedTuple):
    name: str
    bytes: int
    operation: str
    operands: list[str]
    attributes: str

    def callee(self, key):
        return re.search(rf"\b{key}=%([\w.-]+)", self.attributes)[1]


def traffic_of(dump):
    """The traffic of the one program whose dump is in this folder."""
    (text,) = (path.read_text() for path in dump.glob("*gpu_after_optimizations.txt"))
    thunks = next(dump.glob("*thunk_sequence.txt")).read_text()
    return Program(text, thunks).traffic("ENTRY")


class Program:
    def __init__(self, text, thunks):
        self.computations = dict(
            map(parse_computation, re.findall(r"^\S.*\{\n(?: .*\n)+", text, re.M))
        )
        self.launches = Counter()
        self.blocks = Counter()
        for name, *sizes in LAUNCH.findall(thunks):
            self.launches[name] += 1
            self.blocks[name] = max(self.blocks[name], math.prod(map(int, sizes)))

    def traffic(self, computation):
        instructions = self.computations[computation]
        return sum((self.of(each, instructions) for each in instructions.values()), Traffic())

    def of(self, instruction, siblings):
        launches = max(self.launches[instruction.name], 1)
        match instruction.operation:
            case "while":
                known = re.search(r'"known_trip_count":\{"n":"(\d+)"', instruction.attributes)
                body = self.traffic(instruction.callee("body"))
                if known:
                    return body.repeated(int(known[1]))
                return body.repeated(GUESSED_TRIPS) + Traffic(waits=GUESSED_TRIPS + 1)
            case "conditional":
                return Traffic(waits=1)
            case "call":
                return self.traffic(instruction.callee("to_apply"))
            case "fusion" | "fusion-start" | "async-start":
                return Traffic(self.bytes_of_fusion(instruction), launches)
            case "copy" | "sort":
                return Traffic(2 * instruction.bytes * launches, launches)
            case "custom-call":
                read = sum(siblings[name].bytes for name in instruction.operands)
                return Traffic(read + instruction.bytes, launches)
        return Traffic()

    def bytes_of_fusion(self, fusion):
        body = self.computations[fusion.callee("calls")]
        operations = {each.operation: each for each in body.values()}
        if "fusion" in operations:  # it only wraps one that runs beside others
            return self.bytes_of_fusion(operations["fusion"])
        if 0 < self.blocks[fusion.name] < FEWEST_BLOCKS and "reduce" not in operations:
            return 0
        parameters = [each for each in body.values() if each.operation == "parameter"]
        root = list(body.values())[-1]
        once = sum(bytes_read(each, body) for each in parameters) + bytes_written(root, body)
        return once * (self.launches[fusion.name] if "sort" in operations else 1)


def parse_computation(text):
    heading, *lines = text.splitlines()
    instructions = {}
    for found in filter(None, map(INSTRUCTION.fullmatch, lines)):
        name, result, operation, operands, attributes = found.groups()
        operands = re.findall(r"%([\w.-]+)", operands)
        instructions[name] = Instruction(name, bytes_in(result), operation, operands, attributes)
    return heading.split()[0].removeprefix("%"), instructions


def bytes_in(shapes):
    total = 0
    for bits, axes in ARRAY.findall(shapes):
        total += int(bits or 8) // 8 * math.prod(map(int, filter(None, axes.split(","))))
    return total


def bytes_read(source, body):
    total = 0
    for user in body.values():
        if source.name not in user.operands:
            continue
        operation = user.operation if user.operands[0] == source.name else None
        if operation == "bitcast":
            total += bytes_read(user, body)
        elif operation in ("slice", "dynamic-slice", "gather"):
            total += user.bytes
        elif operation != "dynamic-update-slice":  # which leaves the rest of it where it is
            total += source.bytes
    return min(total, source.bytes)


def bytes_written(result, body):
    if result.operation in ("tuple", "bitcast"):
        return sum(bytes_written(body[name], body) for name in result.operands)
    if result.operation == "dynamic-update-slice":
        return body[result.operands[1]].bytes
    return result.bytes
