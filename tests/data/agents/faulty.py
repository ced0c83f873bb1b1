"""A WkS agent on the wire protocol that misbehaves at the start or in round 3.

    python faulty.py MODE [MARKER]

MODE chooses the misbehaviour. MARKER goes in its subprocesses' arguments, so tests can find them.
"""

import json
import os
import select
import signal
import subprocess
import sys
import time

mode, *marker = sys.argv[1:]
BAD_LINES = {
    "garbage": b"hello \x1b[31mworld\n",
    "bad-utf8": b'{"moves":[],"x":"\xff"}\n',
    "nested": b"[" * 200_000 + b"\n",
    "nan": b'{"moves":[[0,NaN]]}\n',
    "huge-integer": b'{"moves":[[0,' + b"9" * 50_000 + b"]]}\n",
    "wrong-key": b'{"level":1}\n',
    "float": b'{"moves":[[0,0.0]]}\n',
    "twice": b'{"moves":[[0,1],[0,0]]}\n',
}


def write(data):
    sys.stdout.buffer.write(data)
    sys.stdout.buffer.flush()


def start_children():
    sleeper = [sys.executable, "-S", "-c", "import time; time.sleep(100)", *marker]
    subprocess.Popen(sleeper)
    if os.fork() == 0:  # A daemon: its own session, no parent, and nothing of our environment.
        subprocess.Popen(sleeper, start_new_session=True, env={})
        os._exit(0)
    os.wait()


def misbehave(answer):
    if mode in BAD_LINES:
        return write(BAD_LINES[mode])
    if mode.startswith("children"):
        start_children()
    match mode:
        case "exits" | "children-exit":
            sys.exit("my last words \x1b[2J")
        case "segfault":
            os.kill(os.getpid(), signal.SIGSEGV)
        case "aborts":
            os.abort()
        case "closes":
            os.close(1)
        case "spins":
            while True:
                pass
        case "ignores-sigterm":
            signal.signal(signal.SIGTERM, signal.SIG_IGN)
        case "no-flush":
            sys.stdout.buffer.write(answer)
        case "eats":
            hoard = [b"x" * (8 << 20) for _ in range(40)]  # noqa: F841
        case "endless":
            while True:
                write(b"x" * 65536)
        case "unasked":
            return write(answer + answer)
        case "unasked-late":
            write(answer)
            time.sleep(0.1)
            return write(answer)
        case "children":
            return write(answer)
    return time.sleep(100)


def quirky(answer):
    """Answer legally but oddly: with a long log, blank lines, a split line and an extra key."""
    sys.stderr.write("chatter " * 50_000)
    write(b"\r\n \n" + answer[:5])
    time.sleep(0.005)
    assert not select.select([0], [], [], 0)[0], "heard a request before answering the last"
    write(answer[5:-2] + b',"note":"ignored"}\r\n\n')


if mode == "exits-at-once":
    sys.exit(3)
for round, line in enumerate(sys.stdin):
    message = json.loads(line)
    if message["type"] == "start":
        if mode != "never-ready":
            write(b'{"type":"ready"}\n')
    elif message["type"] == "request":
        answer = b'{"moves":[[0,%d]]}\n' % message["point"]
        if mode == "quirky":
            quirky(answer)
        else:
            misbehave(answer) if round == 3 else write(answer)
