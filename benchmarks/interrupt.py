"""How long Ctrl-C takes to end a call, at several moments of it."""

import argparse
import os
import signal
import subprocess
import sys
import time
from functools import partial

import numpy as np
from circuits import ghz, qaoa, random_cx
from common import (
    chain,
    hardware,
    print_table,
    routed_deutsch_jozsa,
    show_seconds,
    snapshot,
    square_chip,
    time_once,
)

import orbitmap as om

MILLION = 1_002_528
# It sleeps, says when it sends, and sends: from outside, as a terminal does.
SENDER = "import os,sys,time; time.sleep(float(sys.argv[1])); print(time.time()); os.kill({}, {})"


def recognition():
    couplers, random = square_chip("heavy-hex", MILLION).couplers, np.random.default_rng(0)
    couplers = random.permutation(couplers.max() + 1)[couplers[random.random(len(couplers)) > 0.1]]
    return lambda: om.Device.from_arrays(couplers, {"cx": 0.01}).lattice


def huge_result():
    device, circuit = square_chip("octagonal", MILLION), routed_deutsch_jozsa()
    return lambda: om.remap(circuit, device).circuit


def huge_search():
    return partial(om.remap, chain(50), square_chip("heavy-hex", MILLION, "random"))


def hard_search():
    device = om.Device.from_backend(snapshot("Miami"))
    return partial(
        om.remap, om.map_circuit(ghz(100), device, trials=1).circuit, device, time_limit=5
    )


def routing(circuit):
    return lambda: om.map_circuit(circuit, om.Device.heavy_hex(6, 4, noise="random")).circuit


CASES = {
    "recognising a damaged million qubits": recognition,
    "`remap(...).circuit` on a million qubits": huge_result,
    "a chain of 50 on a million qubits": huge_search,
    "a chain of 100 on Miami": hard_search,
    "compiling QAOA on 60 qubits": lambda: routing(qaoa(60)),
    "compiling 10,000 CX": lambda: routing(random_cx(20, 10_000)),
}


def delay(call, moment):
    """Calls again and again until Ctrl-C comes."""
    command = [
        sys.executable,
        "-S",
        "-c",
        SENDER.format(os.getpid(), int(signal.SIGINT)),
        str(moment),
    ]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as sender:
        try:
            while True:
                call()
        except KeyboardInterrupt:
            return time.time() - float(sender.stdout.read())


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--moments", type=int, default=5)
    moments, rows = parser.parse_args().moments, []
    signal.signal(signal.SIGINT, signal.default_int_handler)
    print(hardware("qiskit-ibm-runtime"))
    for title, prepare in CASES.items():
        (call := prepare())()
        seconds = time_once(call)[0]
        delays = [delay(call, seconds * (at + 0.5) / moments) for at in range(moments)]
        rows.append((title, show_seconds(seconds), show_seconds(max(delays))))
    print_table("Ctrl-C", ("call", "takes", f"longest wait of {moments}"), rows)


if __name__ == "__main__":
    main()
