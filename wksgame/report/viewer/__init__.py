"""The replay viewer: a page that steps through one match, or through a worst case."""
