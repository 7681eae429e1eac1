"""What the probe saw. It crosses from the student's process to the judge's, so it is only data."""

import math
from typing import Annotated, Literal

import msgspec
import numpy as np
from msgspec import Meta, Struct

MAX_TEXT = 600
MAX_STREAMS = 12
Text = Annotated[str, Meta(max_length=MAX_TEXT)]
Count = Annotated[int, Meta(ge=0, le=2**40)]


class RecordError(ValueError):
    """The bytes are not a record, or not one that the probe could have made."""


class Array(Struct, frozen=True):
    """An array of doubles."""

    shape: Annotated[tuple[Count, ...], Meta(max_length=8)]
    data: bytes

    def __post_init__(self) -> None:
        if len(self.data) != 8 * math.prod(self.shape) or max(self.shape, default=0) > 2**28:
            raise ValueError("an array's shape does not match its data")

    @classmethod
    def of(cls, values: np.ndarray) -> "Array":
        return cls(values.shape, values.astype("<f8", copy=False).tobytes())

    @property
    def values(self) -> np.ndarray:
        return np.frombuffer(self.data, "<f8").reshape(self.shape)


class Stream(Struct, frozen=True):
    """What one line of an answer drew, in order, without its location and scale."""

    family: Literal["uniform", "exponential", "normal", "laplace", "cauchy", "other"]
    standard: Array


class Call(Struct):
    """One call of the answer."""

    outcome: Literal["returned", "unanswered", "raised", "stopped"] = "returned"
    detail: Text = ""  # the type returned, the error, or why it was stopped
    line: Text = ""  # where in the student's code an error came from
    parts: Annotated[list[Array], Meta(max_length=8)] = []  # empty if not numbers
    requests: Count = 0  # calls of any generator
    numbers: Count = 0  # random numbers that those calls gave
    last_batch: Count = 0  # the longest axis of the last request
    uniform_total: float = 0.0  # the sum of the uniforms, in all but long calls
    methods: Annotated[list[Text], Meta(max_length=100)] = []
    other_sources: Annotated[list[Text], Meta(max_length=100)] = []  # sources other than rng
    seeded: bool = False  # with the same number as in earlier calls
    single_precision: bool = False
    streams: Annotated[list[Stream], Meta(max_length=MAX_STREAMS)] = []
    streams_complete: bool = False
    library: Annotated[list[Text], Meta(max_length=100)] = []  # SciPy's and rslab's functions
    scipy_calls: Count = 0
    proposals: Count = 0  # drawn from a proposal that was passed in
    evaluations: Count = 0  # points at which a `GivenTarget` was evaluated
    target_saw: Array | None = None
    proposal_saw: Array | None = None


class Record(Struct):
    """The calls of one check, in the order of its plan.

    It ends early at a call that was stopped or unanswered.
    """

    exercise: Text
    calls: Annotated[list[Call], Meta(min_length=1, max_length=1000)]


def encode(record: Record) -> bytes:
    return msgspec.msgpack.encode(record)


def decode(data: bytes) -> Record:
    """Read a record from untrusted bytes, or raise `RecordError`."""
    try:
        return msgspec.msgpack.decode(data, type=Record)
    except (msgspec.DecodeError, RecursionError, UnicodeError) as error:
        raise RecordError(f"not a probe's record: {error}") from error
