"""Hosts: each runs one agent for a match, either in the harness's process or in a child process."""
