"""The game without I/O: messages, the referee, the score, clocks, results and stepping."""
