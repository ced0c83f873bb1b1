"""Finding an agent's class or command from its name, and finding the files that the agent needs."""
