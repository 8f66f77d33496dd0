"""One rule for the times of every format: no single timestamp outweighs its neighbours."""
