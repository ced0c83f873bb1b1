"""WkS (weighted k-server) agents decide both which servers move and where they go."""
