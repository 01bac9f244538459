"""Several spheres in one host, coupled through their T-matrices."""
