"""Child processes: pipes, supervision and the sandbox. Nothing here knows of the game."""
