"""The pages that the organiser of a contest may hand out."""
