"""Bounds on the best ratio of any randomized agent, against an oblivious adversary.

The requests alone determine a path through a finite graph (`request_graph`). The upper bound is
the ratio of the best agent whose distribution over states depends only on the node (`best_agent`).
The lower bound comes from random requests that walk the graph (`best_adversary`). Copying nodes
lets either side remember more of the past, which narrows the bracket (`narrowing`). `checker`
explains why both bounds hold.
"""
