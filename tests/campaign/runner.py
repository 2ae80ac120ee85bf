"""Runs cases in child processes, since the reference can crash, hang, print or spoil memory."""

import collections
import ctypes
import multiprocessing
import os
import signal
import tempfile
import traceback
from typing import NamedTuple

import numpy as np

from campaign import answers, cases
from campaign.verdicts import Finding, judge

CASES_PER_PROCESS = 1000
SECONDS_PER_CASE = 20
REFERENCE_DIED = "the reference crashes or hangs"

_forking = multiprocessing.get_context("fork")


class Result(NamedTuple):
    index: int
    routine: str
    order: int
    verdict: str
    is_finding: bool


def run(seed, indices):
    """Yield a `Result` for each index."""
    pending = collections.deque(indices)
    in_reference = _forking.RawValue(ctypes.c_bool)
    fatal_to_reference = None
    while pending:
        batch = [pending[k] for k in range(min(len(pending), CASES_PER_PROCESS))]
        receiver, sender = _forking.Pipe(duplex=False)
        in_reference.value = False
        arguments = seed, batch, fatal_to_reference, in_reference, sender
        child = _forking.Process(target=_work, args=arguments, daemon=True)
        child.start()
        sender.close()
        try:
            for _ in batch:
                yield receiver.recv()
                pending.popleft()
        except EOFError:
            child.join()
            if in_reference.value:
                fatal_to_reference = pending[0]
            else:
                index, complaint = pending.popleft(), f"the process ended with {child.exitcode}"
                yield _result(index, cases.draw(seed, index), complaint, is_finding=True)
        finally:
            child.kill()
            child.join()
            receiver.close()


def _result(index, case, verdict, is_finding):
    text = f"{case}: {verdict}" if is_finding else verdict
    return Result(index, case.routine, max(case.rhs.mantissa.shape), text, is_finding)


def _work(seed, batch, fatal_to_reference, in_reference, sender):
    flush = ctypes.CDLL(None).fflush

    def printed():
        flush(None)
        return os.fstat(1).st_size

    def verdict_on(case, index):
        before = printed()
        ours = answers.ours(case)
        if printed() != before:
            raise Finding("something was printed")
        if index == fatal_to_reference:
            judge(case, ours, answers.Answer(REFERENCE_DIED))
            return REFERENCE_DIED
        in_reference.value = True
        theirs = answers.theirs(case)
        in_reference.value = False
        return judge(case, ours, theirs)

    signal.signal(signal.SIGALRM, signal.SIG_DFL)
    with tempfile.TemporaryFile() as output, np.errstate(all="ignore"):
        os.dup2(output.fileno(), 1)
        os.dup2(output.fileno(), 2)
        for index in batch:
            signal.alarm(SECONDS_PER_CASE)
            case = cases.draw(seed, index)
            try:
                sender.send(_result(index, case, verdict_on(case, index), is_finding=False))
            except Finding as finding:
                sender.send(_result(index, case, finding, is_finding=True))
            except Exception:
                sender.send(_result(index, case, traceback.format_exc(), is_finding=True))
