import math

from .._checks import check_servers
from .harmonic import Harmonic


class Memoryless(Harmonic):
    """On a miss, moves server i with probability proportional to a constant K_i / its weight."""

    source = "after Chiplunkar, Vishwanathan 2013"

    def _numerators(self, k: int) -> list[int]:
        """Each server's K_i, such as (3, 2) for two servers and (21, 14, 6) for three."""
        check_servers("memoryless", k, 16)  # K_i has twice the digits with each added server.
        a = [0]
        while len(a) < k:
            a.append(a[-1] ** 2 + 3 * a[-1] + 1)
        return [(a[i] + 1) * math.prod(later + 2 for later in a[i + 1 :]) for i in range(k)]
