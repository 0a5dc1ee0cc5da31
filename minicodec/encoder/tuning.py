import json
import os

import numpy as np

P = json.loads(os.environ.get("TUNE", "{}"))
BASE = {
    0: 1.0,
    1: 1.05,
    2: 1.5,
    3: 1.0,
    4: 0.7,
    5: 0.12,
    6: 1.0,
    7: 1.0,
    8: 1.0,
    9: 1.05,
    10: 0.3,
    11: 1.1,
    12: 1.15,
    13: 1.1,
    14: 1.05,
    15: 0.4,
    16: 1.0,
    17: 20.0,
}
BEST = {}


def p(name, default):
    return P.get(name, default)


def table(effort):
    t = np.zeros(40)
    for k, v in (BASE | (BEST if effort > 1 else {})).items():
        t[k] = P.get(str(k), v)
    return t
