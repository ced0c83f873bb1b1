"""SPC (service pattern construction) agents pick levels: how many of the lightest servers move."""
