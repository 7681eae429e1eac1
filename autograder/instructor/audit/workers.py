"""Shares work among several `Worker` processes."""

import queue
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

from autograder.hints.worker import Worker

Item = TypeVar("Item")
Result = TypeVar("Result")


def in_workers(
    function: Callable[[Worker, Item], Result], items: Sequence[Item], processes: int
) -> list[Result]:
    """`function` of each item, with a worker to itself. An error or Ctrl-C ends them all."""
    workers = [Worker() for _ in range(processes)]
    idle: queue.SimpleQueue[Worker] = queue.SimpleQueue()
    for worker in workers:
        idle.put(worker)

    def run(item: Item) -> Result:
        worker = idle.get()
        try:
            return function(worker, item)
        finally:
            idle.put(worker)

    pool = ThreadPoolExecutor(processes)
    try:
        return list(pool.map(run, items))
    finally:
        for worker in workers:
            worker.retire()
        pool.shutdown(cancel_futures=True)
