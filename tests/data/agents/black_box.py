"""A shipped WkS or SPC agent as a command, so that nothing can look inside it."""

import json
import sys

import numpy as np

from wksgame import Rules, load_agent

start = json.loads(input())
cls, params = load_agent(sys.argv[1], start["role"])
agent = cls(Rules(start["weights"], start["points"]), np.random.default_rng(0), **params)
print('{"type":"ready"}', flush=True)
for message in map(json.loads, sys.stdin):
    if "point" in message and start["role"] == "spc":
        print(json.dumps({"level": agent.extend(message["point"])}), flush=True)
    elif "point" in message:
        print(json.dumps({"moves": list(agent.serve(message["point"]).items())}), flush=True)
