"""The cases that take about linear time: equal weights, and two servers."""

import heapq

from .sequence import NextUses


def belady_moves(requests: NextUses, k: int) -> list[int]:
    """Moves per server, busiest first, when each miss moves the server needed last."""
    moves: list[int] = []
    needed_at: dict[int, int] = {}
    idle: list[int] = []  # Servers on points that never come again.
    latest: list[int] = []  # Negated keys of `needed_at`; those in the past sink to the bottom.
    never = len(requests)
    for time, next_use in enumerate(requests):
        server = needed_at.pop(time, None)
        if server is None:
            if idle:
                server = idle.pop()
            elif len(moves) < k:
                server = len(moves)
                moves.append(0)
            else:
                server = needed_at.pop(-heapq.heappop(latest))
            moves[server] += 1
        if next_use == never:
            idle.append(server)
            continue
        needed_at[next_use] = server
        heapq.heappush(latest, -next_use)
        if len(latest) > 2 * k + 64:
            latest = sorted(-use for use in needed_at)
    return sorted(moves, reverse=True)


def two_server_optimum(requests: NextUses, light: int, heavy: int) -> int:
    """The k-table method at k = 2, where each step touches one entry and numpy would only slow it.

    The tables are keyed by the time at which the other server's point is next requested.
    """
    if not len(requests):
        return 0
    by_light: dict[int, int] = {}
    by_heavy: dict[int, int] = {}
    best_light, best_heavy = light, heavy  # With that server on the request, the other anywhere.
    uses = iter(requests)
    left_until = next(uses)
    for time, next_use in enumerate(uses, 1):
        # Entries are stored less `time * weight`, so that a whole table rises for free.
        light_takes_over = best_heavy + light
        if time in by_heavy:
            light_takes_over = min(light_takes_over, by_heavy.pop(time) + (time - 1) * heavy)
        heavy_takes_over = best_light + heavy
        if time in by_light:
            heavy_takes_over = min(heavy_takes_over, by_light.pop(time) + (time - 1) * light)
        by_light[left_until] = light_takes_over - time * light
        by_heavy[left_until] = heavy_takes_over - time * heavy
        best_light = min(best_light + light, light_takes_over)
        best_heavy = min(best_heavy + heavy, heavy_takes_over)
        left_until = next_use
    return min(best_light, best_heavy)
