"""The agent in the sample stores, which hold a hash of this file. Don't edit it."""


class Light:
    def __init__(self, rules, rng):
        pass

    def serve(self, point):
        return {0: point}
