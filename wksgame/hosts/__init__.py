"""Running one agent, in a task or in a process, and the wire protocol."""
