"""From an agent's name to its class or command, and the files that it depends on."""
