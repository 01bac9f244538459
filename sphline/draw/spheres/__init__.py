"""Pictures of spheres: the line of one mode, a cross-section, and a cluster."""
