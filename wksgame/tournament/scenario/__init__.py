"""Reading and checking a scenario, and the schedule of matches that follows from it."""
