"""What the grader and a sandbox say to each other: typed MessagePack, in frames of bounded size."""

import os

import msgspec

from autograder.notebook.running import Effect, Manner

MAX_FRAME = 64 << 20
MAX_RECORD = 60 << 20
_HEADER = 4


class ProtocolError(Exception):
    """The other side sent something that is not a message."""


class Limits(msgspec.Struct, frozen=True):
    """The values of `GradingLimits`, as data that can travel."""

    exercise_seconds: float
    statement_seconds: float
    idle_seconds: float
    memory_mb: int
    disk_mb: int
    output_kb: int
    processes: int
    readable: list[str]
    portable: bool


class Message(msgspec.Struct, frozen=True, tag=True):
    pass


class Setup(Message, frozen=True):
    """All that a sandbox knows before it meets a submission. Student code can find every part."""

    home: str  # holds `lab`, the lab's released files, and `scratch`
    seeds: dict[str, int]  # by exercise; the probe shows an answer as much
    imports: list[str]
    hidden: list[str]
    limits: Limits


class Ready(Message, frozen=True):
    not_enforced: list[str] = []
    failure: str = ""


class Run(Message, frozen=True):
    """Run one top-level statement of a cell."""

    cell: int
    source: str
    manner: Manner = "quick"
    last: bool = False


class Enter(Message, frozen=True):
    """Work in this sub-folder, where the notebook lay."""

    folder: str


class Ran(Message, frozen=True):
    effect: Effect = Effect()


class Inspect(Message, frozen=True):
    """Say what the cells have done to the checks and the libraries under them."""


class Inspected(Message, frozen=True):
    replaced: list[str] = []


class Probe(Message, frozen=True):
    exercise: str
    in_fork: bool


class Announce(Message, frozen=True):
    """The probe is about to call the answer, and allows it this much CPU time."""

    seconds: float


class Probed(Message, frozen=True):
    record: bytes | None = None  # None if the notebook does not define the function
    replaced_before: list[str] = []
    replaced_during: list[str] = []
    too_large: bool = False


class Started(Message, frozen=True):
    pid: int


class Exited(Message, frozen=True):
    code: int


_decoder = msgspec.msgpack.Decoder(
    Setup
    | Ready
    | Run
    | Enter
    | Ran
    | Inspect
    | Inspected
    | Probe
    | Announce
    | Probed
    | Started
    | Exited
)


def send(fd: int, message: Message) -> None:
    body = msgspec.msgpack.encode(message)
    rest = memoryview(len(body).to_bytes(_HEADER, "big") + body)
    while rest:
        rest = rest[os.write(fd, rest) :]


def receive(fd: int) -> Message:
    """Read one message. Raises EOFError when the other side has gone."""
    size = int.from_bytes(_read(fd, _HEADER), "big")
    if size > MAX_FRAME:
        raise ProtocolError(f"a message of {size} bytes")
    try:
        return _decoder.decode(_read(fd, size))
    except (msgspec.DecodeError, UnicodeError, RecursionError) as error:
        raise ProtocolError(str(error)) from error


def _read(fd: int, size: int) -> bytearray:
    data = bytearray()
    while len(data) < size:
        chunk = os.read(fd, min(size - len(data), 1 << 16))
        if not chunk:
            raise EOFError
        data += chunk
    return data
